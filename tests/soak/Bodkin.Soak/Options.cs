namespace Bodkin.Soak;

/// <summary>What to run, and under which executable.</summary>
internal sealed record Options(IReadOnlyList<IJob> Jobs, string Bodkin)
{
    public const string Usage = """
        Usage: make soak ARGS="[options]"

          --only LIST    suites (stress-ng, cpython), stressors (sigsegv) or modules (test_signal); default: all
          --bodkin FILE  the executable to test, outside /tmp; default: artifacts/bodkin/bodkin

        Example: make soak ARGS="--only sigsegv,pthread,test_mmap"
        """;

    public static Options Parse(ReadOnlySpan<string> args)
    {
        IJob[] all = [.. Stressor.All(), .. PythonModule.All()];
        var jobs = all;
        string bodkin = "artifacts/bodkin/bodkin";

        for (; !args.IsEmpty; args = args[2..])
        {
            switch (args)
            {
                case ["--only", var names, ..]:
                    jobs = [.. names.Split(',').SelectMany(name => Named(all, name)).Distinct()];
                    break;
                case ["--bodkin", var path, ..]:
                    bodkin = path;
                    break;
                default:
                    throw new SoakException($"'{args[0]}' is unknown or lacks its value; see --help");
            }
        }

        return File.Exists(bodkin)
            ? new Options(jobs, Path.GetFullPath(bodkin))
            : throw new SoakException($"there is no {bodkin}");
    }

    private static IJob[] Named(IJob[] all, string name) =>
        Array.FindAll(all, job => job.Suite == name || job.Name == name) is [_, ..] found
            ? found
            : throw new SoakException($"there is no suite, stressor or module named '{name}'");
}

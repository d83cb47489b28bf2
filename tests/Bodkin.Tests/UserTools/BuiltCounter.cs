namespace Bodkin.Tests.UserTools;

/// <summary>
/// The tool that <c>bodkin new</c> writes, built by three runs at once in awkward surroundings. A build is slow, so
/// many tests share this one.
/// </summary>
public sealed class BuiltCounter : IDisposable
{
    public BuiltCounter()
    {
        Workshop.Cached("new", "counter").ExpectSuccess();
        Text = File.ReadAllText(Workshop.Scratch["counter.cs"]);
        Workshop.Scratch.WriteExecutable("spy/dotnet", $"""
            #!/bin/sh
            echo "$1" >>'{Workshop.Scratch["dotnet.log"]}'
            cat >/dev/null
            PATH=$(echo "$PATH" | cut -d: -f2-) exec dotnet "$@"
            """);

        Native = Awkwardly().Run();
        var runs = Enumerable.Range(0, 3)
            .Select(_ => Awkwardly(Workshop.Executable, "counter.cs", "-o", "first.%p", "--").Start()).ToArray();
        FirstRuns = Array.ConvertAll(runs, run => run.Wait());
        Array.ForEach(runs, run => run.Dispose());
    }

    internal Workshop Workshop { get; } = new();

    internal string Text { get; }

    internal Outcome Native { get; }

    internal Outcome[] FirstRuns { get; }

    public void Dispose() => Workshop.Dispose();

    // The shell's `read` shows that the input is whole. The variables would break a build that obeyed them.
    internal Command Awkwardly(params string[] prefix) => Workshop.WithSdk([.. prefix, Probes.ShowStart]).InShell("""
        exec <<<input 7</dev/null
        env --ignore-signal=CHLD,PIPE --block-signal=CHLD,TERM "PATH=$PWD/spy:$PATH" $'N\xfe=\xff' \
            DOTNET_GCHeapHardLimit=1000 TargetFramework=none "$@" '' $'a\xff' && read -r line && echo "$line"
        """);
}

namespace Bodkin.Bench;

/// <summary>What it costs to follow all of a program's input, and how that grows with the input.</summary>
internal sealed class TaintStudy : IStudy
{
    private const string Folder = "taint";
    private const int Mebibyte = 1 << 20;

    private static readonly Job Checksum = new("sum", ["/usr/bin/sum"], "big.bin", 256 * Mebibyte);

    // A quarter of the usual inputs, since memcheck runs them too. The script opens its own.
    private static readonly Job[] Programs =
    [
        new("gzip", ["/usr/bin/gzip", "-n", "-c"], "text16.txt", 4 * Mebibyte),
        new("sort", ["/usr/bin/sort", "-n", "--parallel=1", "-S", "256M"], "numbers.txt", 4 * Mebibyte),
        new("perl", ["/usr/bin/perl", "../bench.pl"], "text16.txt", 4 * Mebibyte),
    ];

    private readonly string _tool = Path.GetFullPath("bench/tools/taint.cs");

    public string Name => "taint";

    /// <summary>Lets another study measure these programs, while their inputs are in place.</summary>
    public static void WithInputs(Action<Workload[]> measure) =>
        InOwnFolder(() => measure([.. Programs.Select(job => new Workload(job.Name, WorkloadSet.Long, Prepare(job)))]));

    public void Run(Options options, TextWriter report)
    {
        string[] labels = [options.Bodkin, _tool, "--labels", "--"], sets = [options.Bodkin, _tool, "--"];
        string[] memcheck = ["valgrind", "--quiet", "--tool=memcheck"];
        List<string[]> speeds = [], growth = [];
        InOwnFolder(() =>
        {
            // The first run builds the tool.
            Execution.Run([.. sets, "/bin/true"]).ExpectSuccess();
            foreach (Job job in Programs.Append(Checksum))
            {
                Cost[] tenth = Measure(job with { Size = job.Size / 10 }, options.Rounds, sets);
                Cost[] all = Measure(job, options.Rounds, job == Checksum ? [sets, labels] : [sets, labels, memcheck]);
                string Ratio(int i) => i < all.Length ? $"{all[i].Cpu / all[0].Cpu:F1}x" : "";
                speeds.Add(
                    [$"{job.Name}, {job.Size / Mebibyte} MiB", all[0].Cells[0], Ratio(2), Ratio(1), Ratio(3)]);
                growth.Add([job.Name, .. tenth[1].Cells, .. all[1].Cells]);
            }
        });

        Table.Write(
            report, "Taint, with all input marked", ["Program", "Native", "Labels", "Offset sets", "Memcheck"],
            [.. speeds]);
        Table.Write(
            report, "Offset sets as the input grows", ["Program", "A tenth: time", "peak MiB", "All: time", "peak MiB"],
            [.. growth]);
    }

    private static void InOwnFolder(Action work)
    {
        Directory.SetCurrentDirectory(Directory.CreateDirectory(Folder).FullName);
        try
        {
            work();
        }
        finally
        {
            Directory.SetCurrentDirectory("..");
            Directory.Delete(Folder, recursive: true);
        }
    }

    /// <summary>Cuts a copy of the job's input to size, and returns its command.</summary>
    private static string[] Prepare(Job job)
    {
        File.Copy(Path.Combine("..", job.Input), job.Input, overwrite: true);
        using FileStream input = File.OpenWrite(job.Input);
        input.SetLength(job.Size);
        return [.. job.Command, job.Input];
    }

    /// <summary>The native cost, and then that behind each prefix.</summary>
    private static Cost[] Measure(Job job, int rounds, params string[][] prefixes)
    {
        string[] command = Prepare(job);
        return Cost.Compare([.. prefixes.Prepend([]).Select(prefix => ((string[])[.. prefix, .. command], rounds))]);
    }

    private sealed record Job(string Name, string[] Command, string Input, int Size);
}

namespace Bodkin.Bench;

/// <summary>The cost of calling contexts and of the profilers, and the gain from the fix in docs/contexts.md.</summary>
internal sealed class ContextsStudy : IStudy
{
    // The inputs' folder is two below the repository's root.
    private const string Root = "../..";
    private const string ReportFile = "contexts.out";
    private const string WalkInput = "text12.txt";

    public static IEnumerable<Workload> Workloads =>
        Workload.All.Where(workload => workload.Name is "bzip2" or "sqlite3" or "lua" or "sort");

    public string Name => "contexts";

    public void Run(Options options, TextWriter report)
    {
        string[] Under(params string[] tool) => [options.Bodkin, .. tool, "-o", ReportFile, "--"];
        string[] handles = Under($"{Root}/bench/tools/handles.cs");
        (string Title, string[] Prefix, int Rounds)[] tools =
        [
            ("Native", [], options.Rounds),
            ("`profile`", Under("profile"), options.Rounds),
            ("A handle at every access", handles, options.Rounds),
            ("`deadspy`", Under("deadspy"), 1),
            ("callgrind", ["/usr/bin/valgrind", "-q", "--tool=callgrind", $"--callgrind-out-file={ReportFile}"], 1),
        ];

        // A user's tool is compiled on its first run.
        Execution.Run([.. handles, "/bin/true"]).ExpectSuccess();
        List<string[]> times = [], peaks = [];
        foreach (Workload workload in Workloads)
        {
            Console.Error.WriteLine($"Calling contexts: {workload.Name}");
            Cost[] runs = Cost.Compare(
                [.. tools.Select(tool => ((string[])[.. tool.Prefix, .. workload.Command], tool.Rounds))]);
            times.Add([workload.Name, .. runs[1..].Select(run => $"{run.Cpu / runs[0].Cpu:F2}")]);
            peaks.Add([workload.Name, .. runs.Select(run => $"{run.Peak:F0}")]);
        }

        string[] titles = [.. tools.Select(tool => tool.Title)];
        Table.Write(report, "Calling contexts: time, as a ratio to native", ["Workload", .. titles[1..]], [.. times]);
        Table.Write(report, "Calling contexts: peak memory, MiB", ["Workload", .. titles], [.. peaks]);
        WriteWalk(options, report, Under);
    }

    private static void WriteWalk(Options options, TextWriter report, Func<string[], string[]> under)
    {
        string[] compile = ["/usr/bin/gcc", "-O2", "-g", $"{Root}/tests/programs/contexts/anagrams.c", "-o"];
        Execution.Run([.. compile, "anagrams"]).ExpectSuccess();
        Execution.Run([.. compile, "anagrams-fixed", "-DFIXED"]).ExpectSuccess();

        string[][] rows = [.. ((string[])["profile", "datacentric", "deadspy"]).Select(tool => (string[])
            [$"`{tool}`", Peak(tool, "1"), Peak(tool, "10")])];
        Table.Write(
            report, "Calling contexts: peak memory as a run grows, MiB", ["Tool", "One pass", "Ten passes"], rows);

        Cost[] runs = Cost.Compare(
            (["./anagrams", WalkInput], options.Rounds), (["./anagrams-fixed", WalkInput], options.Rounds));
        Table.Write(
            report,
            "The fix of a dead write in docs/contexts.md",
            ["Program", "Before", "After", "Speed-up"],
            [["anagrams", Report.Format(runs[0].Cpu), Report.Format(runs[1].Cpu), $"{runs[0].Cpu / runs[1].Cpu:F1}"]]);

        string Peak(string tool, string passes)
        {
            string[] program = ["./anagrams-fixed", "text2.txt", passes];
            return $"{Cost.Compare((program, 1), ([.. under([tool]), .. program], 1))[1].Peak:F1}";
        }
    }
}

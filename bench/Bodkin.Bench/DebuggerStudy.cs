namespace Bodkin.Bench;

/// <summary>
/// What the debugger shell's conditions cost, against the native run and against gdb's own watchpoints.
/// </summary>
internal sealed class DebuggerStudy : IStudy
{
    private const string HotProgram = "./hot_variable";
    private const long StoresUnderGdb = 20_000, StoresUnderShell = 50_000_000;

    private static readonly string[] Gdb = ["-batch", "-nx", "-iex", "set debug-file-directory /none"];

    public string Name => "debugger";

    public void Run(Options options, TextWriter report)
    {
        Execution.Run(["/usr/bin/gcc", "-O2", "-g", "-o", HotProgram, "../../bench/programs/hot_variable.c"])
            .ExpectSuccess();
        MeasureUnhit(options, report);
        MeasureHot(options, report);
    }

    private static string[] Commands(params string[] commands) =>
        [.. commands.SelectMany(each => new[] { "-ex", each })];

    private static double Best(Options options, string[] command) =>
        Enumerable.Range(0, options.Rounds).Min(_ => Execution.Run(command).ExpectSuccess().Cpu.TotalSeconds);

    private static void Expect(string file, string text)
    {
        if (!File.ReadAllText(file).Contains(text, StringComparison.Ordinal))
        {
            throw new BenchException($"the debugger did not show '{text}'");
        }
    }

    // The address is not the program's, so it is never hit. The times include gdb's.
    private static void MeasureUnhit(Options options, TextWriter report)
    {
        string[] script = Commands(
            "set logging file gdb.txt", "set logging overwrite on", "set logging redirect on", "set logging enabled on",
            "monitor break if store to 0x100000000000", "continue");
        List<string[]> rows = [];
        List<double> ratios = [];
        foreach (Workload workload in Workload.All.Where(workload => workload.Set.Name == "long"))
        {
            double native = Best(options, workload.Command);
            byte[] output = File.ReadAllBytes(Execution.OutputFile);
            double watched = Best(options, [options.Bodkin, "gdb", .. Gdb, .. script, "--", .. workload.Command]);
            Expect("gdb.txt", "Breakpoint #1:");
            Expect("gdb.txt", "exited normally");
            if (!File.ReadAllBytes(Execution.OutputFile).AsSpan().EndsWith(output))
            {
                throw new BenchException($"{workload.Name} gave another output under the debugger");
            }

            ratios.Add(watched / native);
            rows.Add([workload.Name, $"{native:F2} s", $"{ratios[^1]:F2}x"]);
        }

        rows.Add(["Geometric mean", "", $"{Math.Exp(ratios.Average(Math.Log)):F2}x"]);
        Table.Write(report, "Debugger: `break if store to`, never hit", ["Workload", "Native", "With gdb"], [.. rows]);
    }

    // Each stops at the last of its stores. A run with a hundred stores gives the time to start, which is taken off.
    private static void MeasureHot(Options options, TextWriter report)
    {
        double gdb = PerStore(StoresUnderGdb, last =>
        [
            "/usr/bin/gdb", .. Gdb, .. Commands("start", $"watch hot if hot == {last}", "continue", "print hot"),
            "--args",
        ]);
        double shell = PerStore(StoresUnderShell, last =>
        [
            options.Bodkin, "gdb", .. Gdb,
            .. Commands($"monitor break after store to hot == {last}", "continue", "print hot"), "--",
        ]);
        Table.Write(
            report,
            "Debugger: a condition on the value of a hot variable",
            ["Condition", "CPU time for each store", "Speed"],
            [
                ["gdb's `watch hot if hot == N`", $"{gdb:F0} ns", "1x"],
                ["`monitor break after store to hot == N`", $"{shell:F0} ns", $"{gdb / shell:F0}x"],
            ]);

        double PerStore(long stores, Func<long, string[]> debugger) =>
            (Time(stores + 100, debugger) - Time(100, debugger)) * 1e9 / stores;

        double Time(long stores, Func<long, string[]> debugger)
        {
            double time = Best(options, [.. debugger(stores - 1), HotProgram, $"{stores}"]);
            Expect(Execution.OutputFile, $"$1 = {stores - 1}");
            return time;
        }
    }
}

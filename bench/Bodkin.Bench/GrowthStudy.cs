namespace Bodkin.Bench;

/// <summary>How the engine's time and memory grow with a program's code, and with its threads.</summary>
internal sealed class GrowthStudy : IStudy
{
    private const int Factor = 10;
    private const int FewRoutines = 20_000;
    private const int FewThreads = 200;

    public string Name => "growth";

    public void Run(Options options, TextWriter report)
    {
        string small = Build(FewRoutines), large = Build(FewRoutines * Factor);
        string[][] rows =
        [
            Row($"{FewRoutines} routines", [small, "1"], [large, "1"]),
            Row($"{FewThreads} threads", [Build(1), $"{FewThreads}"], [Build(1), $"{FewThreads * Factor}"]),
        ];
        Table.Write(
            report, "Growth, under `inscount`", ["From", "Time", "peak MiB", "Ten times as many: time", "peak MiB"],
            rows);

        string[] Row(string title, string[] few, string[] many) => [title, .. Measure(few), .. Measure(many)];

        string[] Measure(string[] program) =>
            Cost.Compare((program, 1), ([options.Bodkin, "inscount", "--", .. program], options.Rounds))[1].Cells;
    }

    private static string Build(int routines)
    {
        string program = $"./growth-{routines}";
        Execution.Run(["/usr/bin/gcc", "-O2", $"-DROUTINES={routines}", "../../bench/programs/growth.c", "-o", program])
            .ExpectSuccess();
        return program;
    }
}

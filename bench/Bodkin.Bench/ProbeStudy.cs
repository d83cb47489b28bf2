namespace Bodkin.Bench;

/// <summary>What a probe adds to a call of a short routine. The engine <c>probe</c> measures cold ones.</summary>
internal sealed class ProbeStudy : IStudy
{
    private const int Calls = 20_000_000;
    private const string CountFile = "probe.out";

    private static readonly (string Kind, string Title)[] Probes =
    [
        ("entry", "Inlined, at the entry"), ("exit", "Inlined, at the exit"), ("full", "A full call, at the entry"),
    ];

    public string Name => "probes";

    public void Run(Options options, TextWriter report)
    {
        Execution.Run(["/usr/bin/gcc", "-O2", "-o", "calls", "../../bench/programs/calls.c"]).ExpectSuccess();
        TimeSpan native = Best([]);
        Table.Write(report, "A probed call", ["Probe", "Added, ns"], [.. Probes.Select(Row)]);

        string[] Row((string Kind, string Title) probe)
        {
            string[] tool = [options.Bodkin, "../../bench/tools/probe.cs", "--kind", probe.Kind, "-o", CountFile, "--"];

            // A user's tool is compiled on its first run.
            Execution.Run([.. tool, "./calls"]).ExpectSuccess();
            TimeSpan probed = Best(tool);
            return File.ReadAllText(CountFile).Trim() == $"{Calls}"
                ? [probe.Title, $"{(probed - native).TotalNanoseconds / Calls:F1}"]
                : throw new BenchException($"the {probe.Kind} probe did not see every call");
        }

        TimeSpan Best(string[] tool) => Enumerable.Range(0, options.Rounds)
            .Min(_ => Execution.Run([.. tool, "./calls", $"{Calls}"]).ExpectSuccess().Cpu);
    }
}

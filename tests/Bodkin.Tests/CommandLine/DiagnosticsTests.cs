using System.Globalization;
using System.Text.RegularExpressions;

namespace Bodkin.Tests.CommandLine;

public sealed class DiagnosticsTests : ScratchTest
{
    private const string Python = "/usr/bin/python3";

    [Theory]
    [InlineData("run")]
    [InlineData("inscount")]
    public void Translating_allocates_next_to_nothing(string tool)
    {
        const int BytesPerInstruction = 8;

        var few = Command("/bin/true").Under(tool, "--stats").Run().ExpectSuccess();
        var many = Command(Python, "-c", "pass").Under(tool, "--stats").Run().ExpectSuccess();

        var instructions = Statistic(many, "instructions translated") - Statistic(few, "instructions translated");
        var bytes = Statistic(many, "managed bytes allocated") - Statistic(few, "managed bytes allocated");
        Assert.InRange(instructions, 100_000, long.MaxValue);
        Assert.InRange(bytes, 0, instructions * BytesPerInstruction);
    }

    [Theory]
    [InlineData("50000", 1)]
    [InlineData("50000000", 0)]
    public void Calls_are_paired_once_the_program_has_proved_large(string instructions, int flushes)
    {
        var run = Command(Python, "-c", "print(6*7)").Under("run", "--stats", "--pair-calls-after", instructions).Run();

        Assert.Equal(flushes, Statistic(run.ExpectSuccess().ExpectOutput("42\n"), "cache flushes"));
    }

    [Fact]
    public void The_perf_map_of_each_process_names_the_code_that_it_runs()
    {
        // Each process says where its executable memory without a file is.
        const string Script = """
            import os
            child = os.fork()
            if child: os.waitpid(child, 0)
            print(os.getpid(), *(line.split()[0] for line in open('/proc/self/maps') if ' rwxp ' in line))
            """;

        var run = Command(Python, "-c", Script).Under("run", "--perf-map").Run().ExpectSuccess();

        Assert.Equal(2, run.OutputLines.Length);
        foreach (var words in run.OutputLines.Select(line => line.Split(' ')))
        {
            var path = $"/tmp/perf-{words[0]}.map";
            var line = File.ReadLines(path)
                .First(line => line.Contains(" Py_BytesMain [python3", StringComparison.Ordinal));
            File.Delete(path);
            var start = Hexadecimal(line.Split(' ')[0]);
            Assert.Contains(
                words[1..].Select(range => range.Split('-')),
                range => Hexadecimal(range[0]) <= start && start < Hexadecimal(range[1]));
        }
    }

    private static ulong Hexadecimal(string text) => Convert.ToUInt64(text, 16);

    private static long Statistic(Outcome outcome, string name) =>
        long.Parse(Regex.Match(outcome.Error, $@"{name} (\d+)").Groups[1].Value, CultureInfo.InvariantCulture);
}

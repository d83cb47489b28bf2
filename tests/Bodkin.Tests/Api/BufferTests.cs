using System.Globalization;

namespace Bodkin.Tests.Api;

public sealed class BufferTests : ApiTest
{
    [Theory]
    [InlineData(1)]
    [InlineData(4)]
    [InlineData(5)]
    [InlineData(10)]
    [InlineData(1_000_000)]
    public void A_buffer_is_consumed_when_exactly_full_and_at_the_end(int capacity) =>
        Run($"Batches --capacity {capacity}", "loop.S").Exits(0)
            .Reports(
                Each(Enumerable.Range(1, 10).Reverse().Chunk(capacity), batch => string.Join(' ', batch)) + "exit");

    [Fact]
    public void Fields_of_any_width_are_filled_in_order() => Run("Fields", "predicates.S").Exits(6)
        .Reports("2 table True -2 forwards 0; 2 table+2 False -2 forwards 0; 2 table+4 False -2 forwards 0");

    [Fact]
    public void Each_buffer_has_a_position_and_can_be_flushed() => Run("Positions", "loop.S").Exits(0)
        .Reports("all 4; all 4; positions 2 5; odd 9 7 5 3 1; all 2; positions 0 0");

    [Fact]
    public void Records_that_a_routine_adds_keep_their_place() => Run("Additions", "flow.S").Reports("0 3 0; 2 0 1");

    [Theory]
    [InlineData("Steps")]
    [InlineData("DoubleBuffering")]
    public void Each_thread_s_records_arrive_whole_and_in_order(string tool)
    {
        var lines = Run(tool, "threads.c").Exits(5).RawLines;

        var expected = Steps(0, 0, 10)
            .Concat(Enumerable.Range(1, 3).SelectMany(n => Steps(n, n * 1_000_000, n * 1000)));
        Assert.Equal(expected, lines.OrderBy(line => line[0]));
    }

    [Theory]
    [InlineData("Steps")]
    [InlineData("DoubleBuffering")]
    public void A_fork_neither_repeats_nor_loses_records(string tool)
    {
        var run = Run(tool, "family.c").Exits(0);

        Assert.Equal(Steps(0, 0, 7), run.RawLines);
        Assert.Equal(Steps(0, 100, 3), File.ReadAllLines(Scratch[$"report.{run.Outcome.Output.Trim()}"]));
    }

    [Fact]
    public void Records_are_consumed_before_an_exec() =>
        Assert.Equal(Steps(0, 0, 7), Run("DoubleBuffering", "family.c /bin/true").Exits(0).RawLines);

    [Fact]
    public void Signals_neither_repeat_nor_lose_records()
    {
        var run = Run("Steps", "interrupted.c").Exits(0);

        var inHandler = run.RawLines.ToLookup(line => line == "0 -1");
        Assert.Equal(Steps(0, 0, 300_000), inHandler[false]);
        Assert.Equal(int.Parse(run.Outcome.Output, CultureInfo.InvariantCulture), inHandler[true].Count());
    }

    [Fact]
    public void Mistakes_are_exceptions() => Run("BufferMistakes", "flow.S")
        .ReportMatches(@"\Afew bad argument: .+\nmany bad argument: .+\ncontext bad argument: .+\nlate invalid: .+\z");

    [Theory]
    [InlineData("Steps")]
    [InlineData("DoubleBuffering")]
    public void Records_survive_a_vfork_a_failed_exec_and_a_crash(string tool)
    {
        var run = Run(tool, "spawning.c");

        run.Outcome.Expect(Ending.Death(Signal.Abort));
        Assert.Equal(["0 0", "0 2", "0 3", "1 1"], run.RawLines.Order());
    }

    private static IEnumerable<string> Steps(int thread, int first, int count) =>
        Enumerable.Range(first, count).Select(number => $"{thread} {number}");
}

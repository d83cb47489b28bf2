using Bodkin.Contexts;
using CsCheck;

namespace Bodkin.UnitTests.Contexts;

public sealed class StructureTests
{
    private const int Addresses = 64;

    private readonly RegionTable regions = new(_ => null, _ => true);
    private readonly List<string> warnings = [];

    [Fact]
    public void A_range_tree_agrees_with_an_array() => Seeded.Check(
        Gen.Select(Gen.Int[0, Addresses], Gen.Int[0, 20], Gen.UInt[0, 3]).Array[0, 30],
        changes =>
        {
            var tree = new RangeTree();
            var model = new uint[Addresses + 21];
            foreach (var (start, size, handle) in changes)
            {
                tree.Set(new ObjectRange((ulong)start, (ulong)(start + size), handle));
                model.AsSpan(start, size).Fill(handle);
            }

            for (var address = 0; address < model.Length; address++)
            {
                var (start, end, handle) = tree.Find((ulong)address);
                Assert.InRange((ulong)address, start, end - 1);
                Assert.False(
                    model.AsSpan((int)start..(int)Math.Min(end, (ulong)model.Length)).ContainsAnyExcept(handle));
            }
        },
        cases: 500);

    [Fact]
    public unsafe void Edges_keep_their_counts_as_the_table_grows_and_code_is_replaced() => Seeded.Check(
        Gen.Select(Gen.UInt[1, 40], Gen.ULong[0, 20], Gen.Int[0, 30]).Array[0, 600],
        steps =>
        {
            var table = new EdgeTable();
            HashSet<(uint From, ulong Target)> known = [];
            foreach (var (from, target, dice) in steps)
            {
                var position = new Position((long*)0 + from);
                var address = target << Edge.TargetShift;
                var isNew = table.Memory.Misses(ref position, slot: 0, address);
                Assert.Equal((known.Add((from, target)), isNew ? from : from + 1), (isNew, position.First));
                if (isNew)
                {
                    table.Add(new Edge
                    {
                        Key = Edge.KeyOf(position, slot: 0, address),
                        To = new Position(position.Row + 1),
                        Count = 1,
                        Callee = from,
                        RoughTarget = (uint)target,
                    });
                }

                if (dice == 0)
                {
                    table.Invalidate(address, address + (5 << Edge.TargetShift) - 1);
                    known.RemoveWhere(edge => edge.Target - target < 5);
                }
            }

            Dictionary<uint, int> calls = [];
            table.ForEachCall((handle, count) => calls[handle] = calls.GetValueOrDefault(handle) + (int)count);
            Assert.Equal(steps.CountBy(step => step.Item1).ToDictionary(), calls);
        },
        cases: 100);

    [Fact]
    public void When_handles_run_out_paths_are_truncated_and_then_merged_but_each_handle_has_a_frame()
    {
        var tree = new CallTree(regions, new ContextOptions(), warnings.Add, handleLimit: 64 * Chunk.Size);
        var root = tree.StartThread(creator: 0, number: 0).Root;
        List<Frame> frames = [root];

        for (ulong i = 0; i < 100; i++)
        {
            frames.Add(tree.Child(frames[^1], frames[^1].First, regions.Of(i * Chunk.Size)));
        }

        Assert.Equal(frames[..60], frames[1..61].Select(frame => frame.Parent));
        Assert.Equal(MarkerKind.Truncated, Assert.IsType<Marker>(frames[61].Parent!.Region).Kind);
        Assert.Same(frames[70], frames[^1]);
        Assert.All(frames[1..], frame => Assert.Same(frame, tree.FrameOf(frame.First + Chunk.Size - 1)));
        Assert.Same(frames[5], tree.Child(frames[4], frames[4].First, frames[5].Region));
        Assert.Single(warnings);
    }

    [Fact]
    public void Mutual_recursion_is_folded_once_its_paths_are_used_up()
    {
        var tree = new CallTree(regions, new ContextOptions { MaxRecursivePaths = 3 }, warnings.Add);
        List<Frame> frames = [tree.StartThread(creator: 0, number: 0).Root];

        for (ulong i = 0; i < 100; i++)
        {
            frames.Add(tree.Child(frames[^1], frames[^1].First, regions.Of(i % 2 * Chunk.Size)));
        }

        Assert.Equal(1 + (2 * 4), frames.Distinct().Count());
        Assert.Equal(frames[7..9], frames[^2..]);
        Assert.Single(warnings);
    }

    [Theory]
    [InlineData(0U)]
    [InlineData(2U)]
    [InlineData(uint.MaxValue - 1)]
    public void A_number_that_is_no_handle_is_refused(uint number)
    {
        var tree = new CallTree(regions, new ContextOptions(), warnings.Add);
        tree.StartThread(creator: 0, number: 0);

        Assert.Throws<ArgumentException>(() => tree.FrameOf(number));
    }
}

using System.Runtime.InteropServices;
using Bodkin.Taint.Generating;
using Bodkin.Taint.Model;
using Bodkin.Taint.Planning;
using Bodkin.Taint.Routines;
using Bodkin.Taint.Rules;
using Bodkin.Taint.Sets;
using Bodkin.Taint.Storage;

namespace Bodkin.UnitTests.Taint;

/// <summary>Sequenced, optimised and lowered to machine code, flows must do what they say cell by cell.</summary>
public sealed unsafe class CompilerTests
{
    private const int Traces = 500;
    private const int MemoryCells = 64 * Cells.PerWord;
    private const int AllCells = (Cells.MemoryWords * Cells.PerWord) + MemoryCells;

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Compiled_flows_match_their_description(bool hasSets)
    {
        var random = new Random(hasSets ? 1 : 2);
        using var machine = new Machine(hasSets);
        for (var i = 0; i < Traces; i++)
        {
            RunTrace(random, machine);
        }

        Assert.Equal(hasSets ? Enum.GetValues<Shape>() : [Shape.Any], machine.Code.CalledShapes.Order());
    }

    private static void RunTrace(Random random, Machine machine)
    {
        var expected = machine.Reset(random);
        var (sequencer, optimizer) = (new Sequencer(Cells.PerVector), new Optimizer());
        var deriver = new FlowDeriver(followsAddresses: random.Next(4) == 0);
        var (history, isCrowded, first) = ("", random.Next(4) != 0, new Flows());
        for (var i = 0; i < 12; i++)
        {
            var instruction = Instructions.Next(random, isCrowded);
            var flows = StaticFlows.Of(instruction, deriver);
            if (flows.NeedsValues || flows.Accesses.Sum(access => access.Cells.Length) > MemoryCells / 2)
            {
                continue;
            }

            if (flows.Accesses.Count > 0 || flows.Selector.Count > 0 || sequencer.IsFull)
            {
                Flush();
                machine.Selector = random.Next(Math.Max(flows.Selector.Count, 1));
                first = flows;
            }

            history += $"{instruction}; ";
            Apply(deriver.Derive(instruction, choice: machine.Selector), expected);
            sequencer.Add(flows);
        }

        Flush();

        void Flush()
        {
            optimizer.Optimize(sequencer.Sequence);
            machine.Run(sequencer.Sequence, first, random);
            sequencer.Clear();
            for (var cell = 0; cell < AllCells; cell++)
            {
                if (cell is < Cells.SumWord * Cells.PerWord or >= Cells.MemoryWords * Cells.PerWord
                    && machine[cell] != expected[cell])
                {
                    Assert.Fail($"After {history}cell {cell} has {machine[cell]:b8}, not {expected[cell]:b8}.");
                }
            }
        }
    }

    private static void Apply(Flows flows, byte[] cells)
    {
        foreach (var stage in flows.Assignments.GroupBy(one => one.Target != Cells.SumWord).OrderBy(all => all.Key))
        {
            var before = cells.ToArray();
            foreach (var assignment in stage)
            {
                foreach (var row in Enumerable.Range(0, Cells.PerWord).Where(i => (assignment.Written >> i & 1) != 0))
                {
                    cells[(assignment.Target * Cells.PerWord) + row] = (byte)(
                        from term in assignment.Terms
                        from column in Enumerable.Range(0, Cells.PerWord)
                        where (Matrix.Row(term.Matrix, row) >> column & 1) != 0
                        select before[(term.Source * Cells.PerWord) + column]).Aggregate(0, (all, one) => all | one);
                }
            }
        }
    }

    /// <summary>A thread's tags and some shadow memory. With sets, each of eight marks stands for a label.</summary>
    private sealed class Machine(bool hasSets) : IDisposable
    {
        private readonly ThreadTags* tags = (ThreadTags*)NativeMemory.AllocZeroed((nuint)sizeof(ThreadTags));
        private readonly uint* memory = (uint*)NativeMemory.AllocZeroed(MemoryCells, sizeof(uint));
        private readonly Lowering lowering = hasSets ? new SetLowering() : new LabelLowering();
        private readonly uint[] marks = new uint[8];
        private readonly SetHeap sets = new(Assert.Fail);

        public RunnableCode Code => field ??= new RunnableCode(tags, (byte*)memory, hasSets);

        public ref int Selector => ref *(int*)ThreadTags.At(ref *tags, ThreadTags.SelectorOffset);

        private int CellSize => hasSets ? sizeof(uint) : 1;

        public byte this[int cell] => !hasSets ? *Find(cell)
            : *(uint*)Find(cell) is var tag && tag < Tag.FirstTree ? (byte)(tag == 0 ? 0 : 1 << (int)(tag - marks[0]))
            : (byte)sets.Flatten(tag).Sum(part => ((1 << (int)part.Length) - 1) << (int)part.Offset);

        /// <summary>A word is clean, has one mark throughout, or has marks at random.</summary>
        public byte[] Reset(Random random)
        {
            sets.Nodes.Clear();
            sets.Pages.Fill(marks, default);
            SetStore.GiveChunk(sets.Nodes, ref *tags);
            lowering.FirstWord = (int)ThreadTags.FirstWord(ref *tags);

            var cells = new byte[AllCells];
            for (int cell = 0, kind = 0, mark = 0; cell < AllCells; cell++)
            {
                (kind, mark) = cell % Cells.PerWord == 0 ? (random.Next(3), random.Next(8)) : (kind, mark);
                mark = kind == 0 || cell / Cells.PerWord == Cells.StackPointerWord ? 8
                    : kind == 1 ? mark
                    : random.Next(12);
                cells[cell] = (byte)(1 << mark);
                BitConverter.GetBytes(!hasSets ? cells[cell] : mark < 8 ? marks[mark] : 0)
                    .AsSpan(0, CellSize).CopyTo(new Span<byte>(Find(cell), CellSize));
            }

            return cells;
        }

        public void Run(List<Assignment> sequence, Flows flows, Random random)
        {
            Code.Start(flows, areFlagsFree: random.Next(2) == 0, addressesInValue: random.Next(2) == 0);
            lowering.Lower(sequence, flows, Code);
            Code.Run();
        }

        public void Dispose()
        {
            NativeMemory.Free(tags);
            NativeMemory.Free(memory);
        }

        private byte* Find(int cell) => cell < Cells.MemoryWords * Cells.PerWord
            ? (byte*)tags + lowering.FirstWord + (cell * CellSize)
            : (byte*)memory + ((cell - (Cells.MemoryWords * Cells.PerWord)) * CellSize);
    }
}

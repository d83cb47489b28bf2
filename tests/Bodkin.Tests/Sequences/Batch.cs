using System.Runtime.InteropServices;
using Iced.Intel;

namespace Bodkin.Tests.Sequences;

/// <summary>Sequences laid out for one run of the harness.</summary>
internal sealed class Batch
{
    private const int MissingFeature = 77;

    private readonly Layout layout;
    private readonly MachineState[] starts;

    /// <summary>The slots before <paramref name="firstSlot"/> get empty sequences.</summary>
    public Batch(Layout layout, IEnumerable<Sequence> sequences, int firstSlot = 0)
    {
        this.layout = layout;
        Sequences = [.. Enumerable.Repeat(new Sequence(0, []), firstSlot), .. sequences];
        starts = new MachineState[Sequences.Length];
        Slots = new Slot[Sequences.Length];
        Code = new CodeBuffer[Sequences.Length];
        foreach (var (index, sequence) in Sequences.Index())
        {
            var random = Choices.FromSeed(sequence.Seed);
            var slot = Slots[index] = Slot.Choose(layout, index, random);
            starts[index] = MachineState.Generate(random) with { FsBase = slot.FsBase, GsBase = slot.GsBase };
            Code[index] = new SequenceAssembler(slot).Assemble(sequence);
        }
    }

    public Sequence[] Sequences { get; }

    public Slot[] Slots { get; }

    public CodeBuffer[] Code { get; }

    /// <summary>Runs the harness under a tool, or natively for null.</summary>
    public BatchResults Run(string? tool)
    {
        using var scratch = new Scratch();
        Write(scratch["batch"]);
        var harness = scratch.Command(Compiler.Build("sequences/harness.c"), "batch", "results");
        var outcome = (tool is null ? harness : harness.Under(tool)).Run();
        if (tool is null)
        {
            Assert.SkipWhen(outcome.Ending == Ending.Exit(MissingFeature), outcome.Error);
            outcome.ExpectSuccess();
        }

        outcome.Expect(File.Exists(scratch["results"]), "the harness to start");
        var states = File.ReadAllBytes(scratch["results"]).Chunk(MachineState.Size);
        return new BatchResults(outcome, [.. states.Where(state => state.Length == MachineState.Size)]);
    }

    public string Disassemble(int index)
    {
        var slot = Slots[index];
        var bytes = Code[index].ToArray();
        var lines = Code[index].Decode()
            .Select(instruction => $"{instruction.IP:x} {Hex(instruction),-30} {instruction}");
        return $"fs base {slot.FsBase:x}, gs base {slot.GsBase:x}\n{string.Join('\n', lines)}";

        string Hex(Instruction instruction) =>
            Convert.ToHexStringLower(bytes, (int)(instruction.IP - slot.Entry), instruction.Length);
    }

    private void Write(string path)
    {
        using var file = File.Create(path);
        ulong[] header =
        [
            layout.Code, layout.IsWritable ? 1UL : 0, (ulong)Sequences.Length, Layout.UnmappedPage,
            .. Layout.Windows.Where(window => window != Window.InCode).Select(window => layout.Address(window, 0)),
        ];
        file.Write(MemoryMarshal.AsBytes<ulong>(header));
        foreach (var (index, code) in Code.Index())
        {
            var slot = new byte[Layout.SlotSize];
            MachineState.WindowOf(ref starts[index], Window.InCode).CopyTo(slot);
            code.ToArray().CopyTo(slot, Layout.WindowSize);
            file.Write(slot);
        }

        file.Write(MemoryMarshal.AsBytes<MachineState>(starts));
    }
}

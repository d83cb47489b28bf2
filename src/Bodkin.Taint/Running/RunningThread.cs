using System.Runtime.InteropServices;
using Bodkin.Linux;
using Bodkin.Taint.Model;
using Bodkin.Taint.Routines;
using Bodkin.Taint.Rules;
using Iced.Intel;

namespace Bodkin.Taint.Running;

/// <summary>
/// A thread's state for the interpreted rules and for repeated instructions, which is kept from before an instruction
/// to after it.
/// </summary>
internal sealed class RunningThread(ProgramThread thread, bool followsAddresses) : IValues
{
    public ProgramThread Thread => thread;

    public FlowDeriver Deriver => field ??= new FlowDeriver(followsAddresses);

    public Flows DueFlows { get; set; } = new();

    /// <summary>The addresses of the accesses in <see cref="DueFlows"/>.</summary>
    public List<ulong> Addresses { get; } = [];

    public List<uint> Results { get; } = [];

    public RepeatedStrings.Progress? Repeat { get; set; }

    public static RunningThread Of(ref ThreadTags tags) => GCHandle<RunningThread>.FromIntPtr(tags.State).Target;

    public unsafe void Attach(ref ThreadTags tags)
    {
        tags.State = GCHandle<RunningThread>.ToIntPtr(new(this));
        tags.Base = ThreadTags.At(ref tags, ThreadTags.FirstWord(ref tags) + ThreadTags.ShortReach);
    }

    public static void Detach(ref ThreadTags tags) => GCHandle<RunningThread>.FromIntPtr(tags.State).Dispose();

    public ulong Of(Cells cells)
    {
        (int word, int offset) = Math.DivRem(cells.Start, Cells.PerWord);
        Context context = thread.Context;
        ulong value = word switch
        {
            < Cells.MaskWords => context[Reg.Rax + word],
            < Cells.X87Words => context[Reg.Mask0 + (word - Cells.MaskWords)],
            < Cells.VectorWords =>
                WordOf(context.GetFloatingPointState().AsSpan(XsaveLayout.X87Offset), word - Cells.X87Words),
            _ => VectorWord(context, word - Cells.VectorWords),
        };
        return value >> (8 * offset) & Matrix.LowBytes(cells.Length);
    }

    public ulong BaseOf(Register segment) => thread.Context[segment == Register.FS ? Reg.FsBase : Reg.GsBase];

    public void Read(ulong address, Span<byte> bytes) => bytes[ProgramMemory.Read(address, bytes)..].Clear();

    private static ulong WordOf(ReadOnlySpan<byte> bytes, int index) => MemoryMarshal.Cast<byte, ulong>(bytes)[index];

    // An instruction may name a register that this processor lacks, and is then about to fault.
    private static ulong VectorWord(Context context, int word)
    {
        const int LegacyVectors = 16;
        (int number, int index) = Math.DivRem(word, Cells.PerVector / Cells.PerWord);
        int size = context.Vector(0).Length;
        return index * Cells.PerWord < size && (number < LegacyVectors || size == Cells.PerVector)
            ? WordOf(context.Vector(number), index)
            : 0;
    }
}

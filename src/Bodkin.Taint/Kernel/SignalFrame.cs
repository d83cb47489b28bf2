using Bodkin.Linux;
using Bodkin.Taint.Model;
using Bodkin.Taint.Storage;

namespace Bodkin.Taint.Kernel;

/// <summary>
/// The registers' tags go into a signal's frame with their values, and come back from there. So a handler may read or
/// change the context, nest, switch stacks or never return.
/// </summary>
internal static class SignalFrame
{
    // In the order of SignalContext.
    private static readonly Reg[] s_saved =
    [
        Reg.R8, Reg.R9, Reg.R10, Reg.R11, Reg.R12, Reg.R13, Reg.R14, Reg.R15,
        Reg.Rdi, Reg.Rsi, Reg.Rbp, Reg.Rbx, Reg.Rdx, Reg.Rax, Reg.Rcx,
    ];

    private static readonly Cells s_extended = Cells.Between(Cells.MaskWords, Cells.SumWord);

    public static void Save(TagStore store, SignalEvent signal)
    {
        store.Clear(Place.Memory(signal.FrameAddress, (ulong)signal.FrameSize));
        foreach ((Place memory, Place register) in Slots(signal))
        {
            store.Copy(memory, register);
        }

        store.Clear(Place.Of(signal.Thread, s_extended));
        foreach (Reg register in (ReadOnlySpan<Reg>)[Reg.Rax, Reg.Rdi, Reg.Rsi, Reg.Rdx])
        {
            store.Clear(Place.Register(signal.Thread, register));
        }
    }

    public static void Restore(TagStore store, SignalEvent signal)
    {
        store.Clear(Place.Of(signal.Thread, s_extended));
        foreach ((Place memory, Place register) in Slots(signal))
        {
            store.Copy(register, memory);
        }
    }

    private static IEnumerable<(Place Memory, Place Register)> Slots(SignalEvent signal)
    {
        // The frame starts with the handler's return address.
        ulong context = signal.FrameAddress + sizeof(ulong);
        (ulong registersOffset, ulong saveAreaPointerOffset) = SignalContext.Offsets();
        for (int i = 0; i < s_saved.Length; i++)
        {
            yield return (
                Place.Memory(context + registersOffset + (ulong)(i * sizeof(ulong)), sizeof(ulong)),
                Place.Register(signal.Thread, s_saved[i]));
        }

        if (!ProgramMemory.TryRead(context + saveAreaPointerOffset, out ulong area) || area == 0)
        {
            yield break;
        }

        foreach ((_, int offset, _, Cells registers) in SaveArea.Host.Parts(ulong.MaxValue, format: 0))
        {
            var register = Place.Of(signal.Thread, registers);
            yield return (Place.Memory(area + (ulong)offset, register.Length), register);
        }
    }
}

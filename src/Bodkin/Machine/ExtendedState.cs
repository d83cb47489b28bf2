using System.Runtime.InteropServices;
using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>The fixed part of an <c>xsave</c> image, with the words that Linux adds to it in a signal frame.</summary>
[StructLayout(LayoutKind.Explicit, Size = Size)]
internal struct ExtendedStateHeader
{
    public const int LegacySize = 512;
    public const int Size = LegacySize + 64;

    [FieldOffset(24)]
    public uint Mxcsr;

    [FieldOffset(28)]
    public uint ValidMxcsrBits;

    [FieldOffset(464)]
    public FrameNote Note;

    /// <summary>The parts that are in the image. Loading it resets the others.</summary>
    [FieldOffset(LegacySize)]
    public StateParts Present;

    /// <summary><c>struct _fpx_sw_bytes</c>.</summary>
    public record struct FrameNote(uint Magic, int SizeWithTrailer, StateParts Parts, int Size);
}

/// <summary>
/// An <c>xsave</c> image of the running thread's guest state, as signal frames hold it. It is aligned as the processor
/// demands, and whatever the program wrote into it is made valid before it is loaded.
/// </summary>
internal sealed unsafe class ExtendedState
{
    public const int Alignment = 64;

    private const uint NoteMagic = 0x4650_5853;
    private const uint TrailerMagic = 0x4650_5845;

    private static readonly ulong s_capture = Install(Code.Xsave64_mem);
    private static readonly ulong s_load = Install(Code.Xrstor64_mem);

    // Pinned, so that the alignment holds.
    private readonly byte[] _storage = GC.AllocateArray<byte>(FrameSize + Alignment, pinned: true);

    /// <summary>The bytes that the image takes in a signal frame.</summary>
    public static int FrameSize => Cpu.StateSize + sizeof(uint);

    /// <summary>
    /// The state in which programs and signal handlers start. It must first be used by the first thread.
    /// </summary>
    public static ExtendedState Initial => field ??= CreateInitial();

    public Span<byte> Bytes => new((void*)Address, FrameSize);

    private ulong Address =>
        ((ulong)Marshal.UnsafeAddrOfPinnedArrayElement(_storage, 0) + Alignment - 1) & ~(Alignment - 1UL);

    private ref ExtendedStateHeader Header => ref *(ExtendedStateHeader*)Address;

    public void Capture()
    {
        Transfer(s_capture);
        Header.Present |= StateParts.X87 | StateParts.Sse;
        Header.Note = new(NoteMagic, FrameSize, Cpu.EnabledState, Cpu.StateSize);
        MemoryMarshal.Write(Bytes[Cpu.StateSize..], TrailerMagic);
    }

    public void Load() => Transfer(s_load);

    /// <summary>Makes an image safe to load, given how many bytes were read. False if Linux would refuse it.</summary>
    public bool TryAccept(int read)
    {
        bool isExtended = read == FrameSize && Header.Note.Magic == NoteMagic;
        StateParts present = isExtended ? Header.Present & Header.Note.Parts : StateParts.X87 | StateParts.Sse;
        Bytes[ExtendedStateHeader.LegacySize..ExtendedStateHeader.Size].Clear();
        Header.Present = present & Cpu.EnabledState;
        return read >= ExtendedStateHeader.LegacySize && (Header.Mxcsr & ~Initial.Header.ValidMxcsrBits) == 0;
    }

    private static ExtendedState CreateInitial()
    {
        var state = new ExtendedState();
        state.Transfer(s_capture);
        state.Header.Present &= StateParts.ProtectionKeys;
        state.Header.Mxcsr = GuestState.DefaultMxcsr;
        return state;
    }

    private static ulong Install(Code transfer) => Stub.Install(a =>
    {
        a.call(VectorState.Restore);
        a.mov(eax, (uint)Cpu.EnabledState);
        a.mov(edx, (uint)((ulong)Cpu.EnabledState >> 32));
        a.AddInstruction(X86Instruction.Create(transfer, new X86Operand(Register.RDI)));
        a.jmp(VectorState.Save);
    }).Address;

    private void Transfer(ulong stub) => ((delegate* unmanaged<ulong, void>)stub)(Address);
}

using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>
/// Reads and writes the program's memory, where any address may be bad. A fault only cuts the copy short.
/// </summary>
internal static unsafe class GuestMemory
{
    public const int MaxInstructionLength = 15;

    private static readonly ulong s_copy;
    private static readonly ulong s_move;
    private static readonly ulong s_afterMove;

    static GuestMemory()
    {
        var a = new Assembler(64);
        Label move = a.CreateLabel(), afterMove = a.CreateLabel();
        a.mov(rcx, rdx);
        a.Label(ref move);
        a.rep.movsb();
        a.Label(ref afterMove);
        a.mov(rax, rdx);
        a.sub(rax, rcx);
        a.ret();

        var stub = Stub.Install(a);
        (s_copy, s_move, s_afterMove) = (stub.Address, stub[move], stub[afterMove]);
    }

    /// <summary>Set in probe mode, where a fault may be fatal. The kernel then makes the copies.</summary>
    public static bool MayFaultsBeBlocked { get; set; }

    /// <summary>Returns how many bytes could be read.</summary>
    public static int Read(ulong address, Span<byte> bytes)
    {
        fixed (byte* start = bytes)
        {
            return MayFaultsBeBlocked
                ? CopyByKernel(SystemCall.ProcessVmReadv, (ulong)start, address, bytes.Length)
                : Copy((ulong)start, address, bytes.Length);
        }
    }

    public static bool TryWriteBytes(ulong address, ReadOnlySpan<byte> bytes)
    {
        fixed (byte* start = bytes)
        {
            return bytes.Length == (MayFaultsBeBlocked
                ? CopyByKernel(SystemCall.ProcessVmWritev, (ulong)start, address, bytes.Length)
                : Copy(address, (ulong)start, bytes.Length));
        }
    }

    public static bool TryRead<T>(ulong address, out T value)
        where T : unmanaged
    {
        value = default;
        return Read(address, MemoryMarshal.AsBytes(new Span<T>(ref value))) == sizeof(T);
    }

    public static bool TryWrite<T>(ulong address, in T value)
        where T : unmanaged =>
        TryWriteBytes(address, MemoryMarshal.AsBytes(new ReadOnlySpan<T>(in value)));

    /// <summary>Reads a terminated string into a buffer, and fails if it is unreadable or does not fit.</summary>
    public static bool TryReadString(ulong address, Span<byte> buffer, out ReadOnlySpan<byte> text)
    {
        const int Step = 256;
        for (int length = 0; length < buffer.Length;)
        {
            Span<byte> part = buffer[length..Math.Min(length + Step, buffer.Length)];
            int read;
            fixed (byte* start = part)
            {
                read = Copy((ulong)start, address + (ulong)length, part.Length);
            }

            int end = part[..read].IndexOf((byte)0);
            if (end >= 0)
            {
                text = buffer[..(length + end)];
                return true;
            }

            length = read == part.Length ? length + read : buffer.Length;
        }

        text = default;
        return false;
    }

    [SkipLocalsInit]
    public static bool TryReadPath(ulong address, out OsString path)
    {
        bool isRead = TryReadString(address, stackalloc byte[Files.MaxPath], out ReadOnlySpan<byte> text);
        path = OsString.FromBytes(text);
        return isRead;
    }

    /// <summary>Decodes one instruction, away from any hot path. It is invalid if it cannot be read.</summary>
    public static X86Instruction Decode(ulong address)
    {
        byte[] bytes = new byte[MaxInstructionLength];
        return Decoder.Create(64, bytes[..Read(address, bytes)], address, Cpu.DecoderOptions).Decode();
    }

    /// <summary>Ends the copy, if that is what faulted. This is <see cref="Bare"/>.</summary>
    public static bool TryRecover(SignalContext* context)
    {
        bool isCopy = context->Rip == s_move;
        if (isCopy)
        {
            context->Rip = s_afterMove;
        }

        return isCopy;
    }

    // Falls back on a direct copy, since a sandbox may forbid the system call.
    private static int CopyByKernel(SystemCall call, ulong own, ulong guests, int size)
    {
        (IoVector local, IoVector remote) = (new(own, (ulong)size), new(guests, (ulong)size));
        Result result = Kernel.Call(call, Kernel.ThreadId, &local, 1, &remote, 1);
        return !result.Failed ? (int)result.Value
            : result.Error == Errno.EFAULT ? 0
            : call == SystemCall.ProcessVmReadv ? Copy(own, guests, size)
            : Copy(guests, own, size);
    }

    private static int Copy(ulong to, ulong from, int size) =>
        (int)((delegate* unmanaged<ulong, ulong, long, long>)s_copy)(to, from, size);
}

using System.Reflection;
using System.Runtime.InteropServices;
using CsCheck;
using Iced.Intel;

namespace Bodkin.Tests.Sequences;

/// <summary>The harness's <c>struct state</c>: an XSAVE area, the other registers, any fault, and memory.</summary>
[StructLayout(LayoutKind.Sequential)]
internal unsafe struct MachineState
{
    public static readonly int Size = sizeof(MachineState);

    private const ulong StatusFlags = 0x8d5;
    private const ulong DirectionFlag = 0x400;
    private const ushort X87ExceptionsMasked = 0x37f;
    private const int X87RoundingShift = 10;
    private const uint SseExceptionsMasked = 0x1f80;
    private const int SseRoundingShift = 13;
    private const ulong X87IntegerBit = 1UL << 63;
    private const ulong X87ExponentBias = 0x3fff;

    public ushort X87Control;
    public ushort X87Status;
    public ushort X87Tags;
    public ushort X87Opcode;
    public fixed ulong X87Pointers[2];
    public uint Mxcsr;
    public uint MxcsrMask;
    public fixed ulong X87Registers[16];
    public fixed ulong Xmm[32];
    public fixed ulong XsaveHeader[20];
    public fixed ulong YmmHigh[32];
    public fixed ulong Avx512[232];
    public fixed ulong Registers[16];
    public ulong Flags;
    public ulong FsBase;
    public ulong GsBase;
    public ulong Signal;
    public ulong SignalCode;
    public ulong FaultAddress;
    public ulong FaultRip;
    public ulong Unused;
    public fixed byte Memory[5 * Layout.WindowSize];

    public static Span<byte> BytesOf(ref MachineState state) =>
        MemoryMarshal.AsBytes(new Span<MachineState>(ref state));

    public static Span<byte> WindowOf(ref MachineState state, Window window) =>
        MemoryMarshal.CreateSpan(ref state.Memory[(int)window * Layout.WindowSize], Layout.WindowSize);

    /// <summary>Random throughout, but for the control registers, which get values that the CPU accepts.</summary>
    public static MachineState Generate(PCG random)
    {
        var state = default(MachineState);
        foreach (ref var word in MemoryMarshal.Cast<byte, ulong>(BytesOf(ref state)))
        {
            word = random.Next64();
        }

        state.Flags &= random.OneIn(4) ? StatusFlags | DirectionFlag : StatusFlags;
        state.Mxcsr = SseExceptionsMasked | (random.Next(4) << SseRoundingShift);
        state.X87Control = (ushort)(X87ExceptionsMasked | (random.Next(4) << X87RoundingShift));
        state.X87Status = state.X87Opcode = 0;
        state.X87Pointers[0] = state.X87Pointers[1] = 0;

        // Half of the x87 stack holds ordinary numbers, so that both pushes and pops succeed.
        state.X87Tags = 0b1111;
        for (var register = 0; register < 8; register++)
        {
            state.X87Registers[2 * register] |= X87IntegerBit;
            state.X87Registers[(2 * register) + 1] = X87ExponentBias + random.Next(8);
        }

        return state;
    }

    /// <summary>Names each 64-bit word in which two states differ.</summary>
    public static IEnumerable<string> Differences(byte[] expected, byte[] actual) =>
        from index in Enumerable.Range(0, Size / sizeof(ulong))
        let offset = index * sizeof(ulong)
        let expectedWord = BitConverter.ToUInt64(expected, offset)
        let actualWord = BitConverter.ToUInt64(actual, offset)
        where expectedWord != actualWord
        select $"{NameOf(offset)}: expected {expectedWord:x16}, got {actualWord:x16}";

    private static string NameOf(int offset)
    {
        var field = typeof(MachineState).GetFields(BindingFlags.Public | BindingFlags.Instance)
            .Select(field => (field.Name, Offset: (int)Marshal.OffsetOf<MachineState>(field.Name)))
            .Where(field => field.Offset <= offset)
            .MaxBy(field => field.Offset);
        var within = offset - field.Offset;
        const int RegisterSize = 16;
        return field.Name switch
        {
            nameof(Registers) => $"{Register.RAX + (within / sizeof(ulong))}",
            nameof(Memory) => $"memory {(Window)(within / Layout.WindowSize)}+{within % Layout.WindowSize:x}",
            nameof(X87Registers) or nameof(Xmm) or nameof(YmmHigh) =>
                $"{field.Name}[{within / RegisterSize}]+{within % RegisterSize}",
            _ => within == 0 ? field.Name : $"{field.Name}+{within}",
        };
    }
}

using Iced.Intel;

namespace Bodkin.Tools.Profilers.Locality;

internal enum RangeKind : byte
{
    Register,

    /// <summary>
    /// In memory: at the address that the instruction loads from, or for a target the one that it stores to.
    /// </summary>
    Memory,

    /// <summary>Among the instruction's constants.</summary>
    Constant,
    Zero,
}

/// <summary>
/// Some bytes that an instruction reads or writes. The value numbers of all registers lie side by side in one array.
/// </summary>
internal readonly record struct ByteRange(RangeKind Kind, int Offset, int Size)
{
    public const int GeneralSize = 8;
    public const int LaneSize = 16;
    public const int VectorSize = 64;

    private const int VectorStart = 16 * GeneralSize;
    private const int MaskStart = VectorStart + (32 * VectorSize);
    private const int ModeStart = MaskStart + (8 * GeneralSize);
    private const int FlagStart = ModeStart + sizeof(uint);

    // Overflow, sign, zero, adjust, carry and parity, in Iced's order. Each counts as a byte.
    private const int FlagCount = 6;

    public static ByteRange Zeroes => new(RangeKind.Zero, 0, VectorSize);

    public static ByteRange AllRegisters => new(RangeKind.Register, 0, FlagStart + FlagCount);

    /// <summary>What <c>xrstor</c> loads: vectors, masks and the <see cref="Mode"/>.</summary>
    public static ByteRange ExtendedState => new(RangeKind.Register, VectorStart, FlagStart - VectorStart);

    /// <summary>MXCSR, whose rounding mode floating-point results depend on.</summary>
    public static ByteRange Mode => new(RangeKind.Register, ModeStart, sizeof(uint));

    /// <summary>Where a register is; null for those that are not followed, such as the x87's.</summary>
    public static ByteRange? Of(Register register)
    {
        int number = register.GetFullRegister().GetNumber();
        bool isHighByte = register is >= Register.AH and <= Register.BH;
        int? offset = register.IsGPR() ? (number * GeneralSize) + (isHighByte ? 1 : 0)
            : register.IsVectorRegister() ? VectorStart + (number * VectorSize)
            : register.IsK() ? MaskStart + (number * GeneralSize)
            : null;
        return offset is null ? null : new ByteRange(RangeKind.Register, offset.Value, register.GetSize());
    }

    public static IEnumerable<ByteRange> Of(RflagsBits flags) => Enumerable.Range(0, FlagCount)
        .Where(bit => ((int)flags & (1 << bit)) != 0)
        .Select(bit => new ByteRange(RangeKind.Register, FlagStart + bit, 1));

    /// <summary>The bytes from one of its offsets to another, which may lie past its end.</summary>
    public ByteRange Part(int start, int end) => new(Kind, Offset + start, end - start);
}

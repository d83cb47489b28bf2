using System.Buffers.Binary;

namespace Bodkin.Debugger.Target;

/// <summary>A copy of a thread's x87 registers, in the layout of <c>fxsave</c>.</summary>
internal sealed class X87State
{
    public const int StackCount = 8;

    private const int StackOffset = 32, StackSpacing = 16, NumberSize = 10;
    private const int Size = StackOffset + (StackCount * StackSpacing);
    private const int ValidBitsOffset = 4;
    private const int TopShift = 11;
    private const int ExponentBits = 0x7FFF;

    private static readonly Range s_mxcsr = 24..StackOffset;

    private readonly byte[] _bytes;
    private bool _isChanged;

    public X87State() => _bytes = new byte[Size];

    public X87State(Context own) => _bytes = own.GetFloatingPointState()[..Size];

    private enum Tag
    {
        Valid,
        Zero,
        Special,
        Empty,
    }

    public static Range Control => 0..2;

    public static Range Status => 2..4;

    public static Range Opcode => 6..8;

    public static Range InstructionLow => 8..12;

    public static Range InstructionHigh => 12..16;

    public static Range OperandLow => 16..20;

    public static Range OperandHigh => 20..24;

    /// <summary>The full tag word, with two bits for each register, of which the image keeps only one.</summary>
    public ulong Tags
    {
        get
        {
            int top = BinaryPrimitives.ReadUInt16LittleEndian(this[Status]) >> TopShift;
            return (ulong)Enumerable.Range(0, StackCount).Sum(i => (int)(((_bytes[ValidBitsOffset] >> i) & 1) == 0
                ? Tag.Empty
                : Classify(this[Stack((i - top) & (StackCount - 1))])) << (2 * i));
        }
        set => (_bytes[ValidBitsOffset], _isChanged) = (
            (byte)Enumerable.Range(0, StackCount).Sum(i => (Tag)((value >> (2 * i)) & 3) == Tag.Empty ? 0 : 1 << i),
            true);
    }

    public byte[] this[Range field]
    {
        get => _bytes[field];
        set
        {
            value.AsSpan(0, _bytes[field].Length).CopyTo(_bytes.AsSpan(field));
            _isChanged = true;
        }
    }

    public static Range Stack(int depth) =>
        (StackOffset + (depth * StackSpacing))..(StackOffset + (depth * StackSpacing) + NumberSize);

    /// <summary>Gives the calling thread what has been changed.</summary>
    public void Restore(Context own)
    {
        if (_isChanged)
        {
            byte[] image = own.GetFloatingPointState();
            this[s_mxcsr] = image[s_mxcsr];
            _bytes.CopyTo(image, 0);
            own.SetFloatingPointState(image);
        }
    }

    private static Tag Classify(byte[] number)
    {
        long fraction = BinaryPrimitives.ReadInt64LittleEndian(number);
        return (BinaryPrimitives.ReadUInt16LittleEndian(number.AsSpan(sizeof(long))) & ExponentBits) switch
        {
            0 when fraction == 0 => Tag.Zero,
            not (0 or ExponentBits) when fraction < 0 => Tag.Valid,
            _ => Tag.Special,
        };
    }
}

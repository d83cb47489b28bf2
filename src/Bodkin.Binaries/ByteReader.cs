using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Text;

namespace Bodkin.Binaries;

/// <summary>A cursor over little-endian data. Reading past the end throws, through <see cref="Damage"/>.</summary>
internal ref struct ByteReader
{
    private const string Overrun = "a record runs past the end of its section";
    private const int LebBits = 7;
    private const byte LebContinues = 0x80;
    private const uint WideLengthMark = uint.MaxValue;

    private readonly ReadOnlySpan<byte> bytes;

    public ByteReader(ReadOnlySpan<byte> bytes, ulong position = 0)
    {
        this.bytes = bytes;
        Skip(position);
    }

    public int Position { get; private set; }

    public readonly bool AtEnd => Position == bytes.Length;

    public readonly int Remaining => bytes.Length - Position;

    public static string StringAt(ReadOnlySpan<byte> bytes, ulong offset) => new ByteReader(bytes, offset).String();

    public ReadOnlySpan<byte> Take(ulong count)
    {
        Damage.Unless(count <= (ulong)Remaining, Overrun);
        ReadOnlySpan<byte> taken = bytes.Slice(Position, (int)count);
        Position += (int)count;
        return taken;
    }

    public void Skip(ulong count) => Take(count);

    public T Read<T>()
        where T : unmanaged => MemoryMarshal.Read<T>(Take((ulong)Unsafe.SizeOf<T>()));

    public byte Byte() => Take(1)[0];

    /// <summary>An unsigned number of up to eight bytes.</summary>
    public ulong Number(int size)
    {
        Damage.Unless(size is >= 0 and <= sizeof(ulong), "a number is too wide");
        ulong value = 0;
        Take((ulong)size).CopyTo(MemoryMarshal.AsBytes(new Span<ulong>(ref value)));
        return value;
    }

    public ulong Uleb() => Leb(out _);

    public long Sleb()
    {
        long value = (long)Leb(out int bits);
        int spare = Math.Max(0, (sizeof(long) * 8) - bits);
        return value << spare >> spare;
    }

    public ReadOnlySpan<byte> StringBytes()
    {
        int length = bytes[Position..].IndexOf((byte)0);
        Damage.Unless(length >= 0, "a string has no end");
        return Take((ulong)length + 1)[..length];
    }

    public string String() => Encoding.UTF8.GetString(StringBytes());

    /// <summary>
    /// Skips a record that starts with a DWARF length, and returns a reader for its content. That reader counts
    /// positions as this one does.
    /// </summary>
    public ByteReader Record(out int offsetSize)
    {
        ulong length = Read<uint>();
        offsetSize = length == WideLengthMark ? sizeof(ulong) : sizeof(uint);
        if (length == WideLengthMark)
        {
            length = Read<ulong>();
        }

        int start = Position;
        Skip(length);
        return new ByteReader(bytes[..Position], (ulong)start);
    }

    private ulong Leb(out int bits)
    {
        const int MaxBits = 128;
        ulong value = 0;
        byte next;
        bits = 0;
        do
        {
            Damage.Unless(bits < MaxBits, "a number is too wide");
            next = Byte();
            value |= bits < sizeof(ulong) * 8 ? (ulong)(next & ~LebContinues) << bits : 0;
            bits += LebBits;
        }
        while (next >= LebContinues);
        return value;
    }
}

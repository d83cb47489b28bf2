using System.Buffers.Text;
using System.Numerics;

namespace Bodkin.Formats;

/// <summary>Formats the lines of a long trace without allocating. The stream gets whole lines only.</summary>
internal sealed class LineWriter(Stream output)
{
    private const int LongestLine = 256;
    private const int BitsPerDigit = 4;

    private readonly byte[] _buffer = new byte[64 << 10];
    private int _length;

    public LineWriter Text(ReadOnlySpan<byte> text)
    {
        text.CopyTo(_buffer.AsSpan(_length));
        _length += text.Length;
        return this;
    }

    public LineWriter Decimal(long value)
    {
        Utf8Formatter.TryFormat(value, _buffer.AsSpan(_length), out int written);
        _length += written;
        return this;
    }

    /// <summary>Writes <c>0x</c> and lower-case digits, without padding.</summary>
    public LineWriter Hex(ulong value)
    {
        Text("0x"u8);
        Span<byte> digits = _buffer.AsSpan(_length, (BitOperations.Log2(value) / BitsPerDigit) + 1);
        for (int i = digits.Length - 1; i >= 0; i--, value >>= BitsPerDigit)
        {
            digits[i] = "0123456789abcdef"u8[(int)(value & 0xf)];
        }

        _length += digits.Length;
        return this;
    }

    public LineWriter EndLine()
    {
        _buffer[_length++] = (byte)'\n';
        if (_buffer.Length - _length < LongestLine)
        {
            Flush();
        }

        return this;
    }

    public void Flush()
    {
        output.Write(_buffer, 0, _length);
        _length = 0;
    }
}

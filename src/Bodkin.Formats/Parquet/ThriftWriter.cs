using System.Text;

namespace Bodkin.Formats;

/// <summary>The part of Thrift's compact protocol that Parquet needs. Fields go in order of their ids.</summary>
internal sealed class ThriftWriter(Stream output)
{
    private const int LongList = 15;

    private readonly Stack<int> _outerFields = new();
    private int _lastField;

    public enum Kind : byte
    {
        Stop = 0,
        Int32 = 5,
        Int64 = 6,
        Text = 8,
        List = 9,
        Struct = 12,
    }

    /// <summary>Starts a field, whose value must follow. Its id is at most 15 above the one before.</summary>
    public ThriftWriter Field(int id, Kind kind)
    {
        WriteTag(id - _lastField, kind);
        _lastField = id;
        return this;
    }

    public ThriftWriter Int32(int id, int value) => Field(id, Kind.Int32).Value(value);

    public ThriftWriter Int64(int id, long value) => Field(id, Kind.Int64).Value(value);

    public ThriftWriter Text(int id, string value) => Field(id, Kind.Text).Value(value);

    public ThriftWriter Struct(int id) => Field(id, Kind.Struct).Begin();

    /// <summary>Starts a list, whose values must follow.</summary>
    public ThriftWriter List(int id, Kind elements, int count)
    {
        Field(id, Kind.List);
        WriteTag(Math.Min(count, LongList), elements);
        if (count >= LongList)
        {
            WriteVarint((ulong)count);
        }

        return this;
    }

    public ThriftWriter Value(long number)
    {
        WriteVarint((ulong)((number << 1) ^ (number >> 63)));
        return this;
    }

    public ThriftWriter Value(string text)
    {
        byte[] bytes = Encoding.UTF8.GetBytes(text);
        WriteVarint((ulong)bytes.Length);
        output.Write(bytes);
        return this;
    }

    /// <summary>Starts a struct that is not a field: the outermost one, or an element of a list.</summary>
    public ThriftWriter Begin()
    {
        _outerFields.Push(_lastField);
        _lastField = 0;
        return this;
    }

    public ThriftWriter End()
    {
        WriteTag(0, Kind.Stop);
        _lastField = _outerFields.Pop();
        return this;
    }

    private void WriteTag(int number, Kind kind) => output.WriteByte((byte)((number << 4) | (int)kind));

    private void WriteVarint(ulong value)
    {
        for (; value > 0x7f; value >>= 7)
        {
            output.WriteByte((byte)(value | 0x80));
        }

        output.WriteByte((byte)value);
    }
}

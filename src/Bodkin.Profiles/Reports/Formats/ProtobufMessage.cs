using Google.Protobuf;

namespace Bodkin.Profiles;

/// <summary>Writes the fields of one protocol buffer message after another, in the same memory.</summary>
internal sealed class ProtobufMessage : IDisposable
{
    private readonly MemoryStream _bytes = new();
    private readonly CodedOutputStream _coded;
    private ProtobufMessage? _inner;

    public ProtobufMessage() => _coded = new CodedOutputStream(_bytes);

    public ProtobufMessage Add(int field, long value)
    {
        _coded.WriteTag(field, WireFormat.WireType.Varint);
        _coded.WriteInt64(value);
        return this;
    }

    public ProtobufMessage Add(int field, string value)
    {
        _coded.WriteTag(field, WireFormat.WireType.LengthDelimited);
        _coded.WriteString(value);
        return this;
    }

    /// <summary>Adds a packed list.</summary>
    public ProtobufMessage Add(int field, IEnumerable<long> values) =>
        Add(field, list => values.ForEach(list._coded.WriteInt64));

    public ProtobufMessage Add(int field, Action<ProtobufMessage> fields)
    {
        fields(_inner ??= new ProtobufMessage());
        _inner._coded.Flush();
        _coded.WriteTag(field, WireFormat.WireType.LengthDelimited);
        _coded.WriteLength((int)_inner._bytes.Length);
        _coded.Flush();
        _inner.MoveTo(_bytes);
        return this;
    }

    /// <summary>Writes out the fields so far, and forgets them.</summary>
    public void MoveTo(Stream output)
    {
        _coded.Flush();
        _bytes.WriteTo(output);
        _bytes.SetLength(0);
    }

    public void Dispose()
    {
        _inner?.Dispose();
        _coded.Dispose();
    }
}

using System.Buffers;
using System.Diagnostics.CodeAnalysis;
using System.Text.Encodings.Web;
using System.Text.Json;
using System.Text.Unicode;

namespace Bodkin.Formats;

internal enum JsonStyle
{
    /// <summary>All on one line.</summary>
    Compact,

    /// <summary>A line for each member.</summary>
    Indented,

    /// <summary>Compact, and safe inside a page's script element: HTML's special characters are escaped.</summary>
    InPage,
}

/// <summary>
/// Writes JSON objects, each with a newline after it. All of Bodkin's JSON goes through this wrapper of
/// <see cref="Utf8JsonWriter"/>. The text is passed on as it grows, so a large report is never whole in memory.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "The inner writer holds only memory.")]
internal sealed class JsonWriter
{
    private readonly TextWriter _output;
    private readonly JavaScriptEncoder _encoder;
    private readonly Utf8JsonWriter _json;

    public JsonWriter(TextWriter output, JsonStyle style = JsonStyle.Compact)
    {
        _output = output;
        _encoder = style == JsonStyle.InPage ? JavaScriptEncoder.Default : JavaScriptEncoder.UnsafeRelaxedJsonEscaping;
        _json = new Utf8JsonWriter(
            new TextSink(output), new JsonWriterOptions { Encoder = _encoder, Indented = style == JsonStyle.Indented });
    }

    /// <summary>Writes a whole object, whose members <paramref name="members"/> adds.</summary>
    public static void Write(TextWriter output, Action<JsonWriter> members, JsonStyle style = JsonStyle.Compact)
    {
        JsonWriter json = new JsonWriter(output, style).Start();
        members(json);
        json.End();
    }

    /// <summary>Starts an object. Nothing else may write to the output until <see cref="End"/>.</summary>
    public JsonWriter Start()
    {
        _json.Reset();
        _json.WriteStartObject();
        return this;
    }

    /// <summary>Ends the object, and passes on the rest of its text. Another may then be started.</summary>
    public void End()
    {
        _json.WriteEndObject();
        _json.Flush();
        _output.Write('\n');
    }

    public JsonWriter Add(string name, long value)
    {
        _json.WriteNumber(name, value);
        return this;
    }

    public JsonWriter Add(string name, decimal value)
    {
        _json.WriteNumber(name, value);
        return this;
    }

    public JsonWriter Add(string name, bool value)
    {
        _json.WriteBoolean(name, value);
        return this;
    }

    public JsonWriter Add(string name, string value)
    {
        _json.WriteString(name, value);
        return this;
    }

    /// <summary>Adds an address as a string, since many readers round numbers to 53 bits.</summary>
    public JsonWriter AddAddress(string name, ulong value) => Add(name, $"0x{value:x}");

    public JsonWriter AddBase64(string name, ReadOnlySpan<byte> bytes)
    {
        _json.WriteBase64String(name, bytes);
        return this;
    }

    public JsonWriter AddObject(string name, Action members)
    {
        _json.WriteStartObject(name);
        members();
        _json.WriteEndObject();
        return this;
    }

    /// <summary>Adds an object of strings that stays on one line, even in <see cref="JsonStyle.Indented"/>.</summary>
    public JsonWriter AddOneLineObject(string name, params IEnumerable<(string Name, string Value)> members)
    {
        IEnumerable<string> pairs =
            members.Select(member => $"\"{_encoder.Encode(member.Name)}\": \"{_encoder.Encode(member.Value)}\"");
        _json.WritePropertyName(name);
        _json.WriteRawValue($"{{{string.Join(", ", pairs)}}}", skipInputValidation: true);
        return this;
    }

    public JsonWriter Add(string name, IEnumerable<long> values) => AddArray(name, values, _json.WriteNumberValue);

    public JsonWriter Add(string name, IEnumerable<string> values) => AddArray(name, values, _json.WriteStringValue);

    /// <summary>Adds an array of arrays of numbers.</summary>
    public JsonWriter Add(string name, IEnumerable<long[]> rows) => AddArray(name, rows, row =>
    {
        _json.WriteStartArray();
        Array.ForEach(row, _json.WriteNumberValue);
        _json.WriteEndArray();
    });

    /// <summary>Adds an array with an object for each item.</summary>
    public JsonWriter Add<T>(string name, IEnumerable<T> items, Action<T> members) =>
        AddArray(name, items, item => AddElement(item, members));

    /// <summary>Starts an array whose items are not all known yet. Each is added by <see cref="AddElement"/>.</summary>
    public void StartArray(string name) => _json.WriteStartArray(name);

    public void AddElement<T>(T item, Action<T> members)
    {
        _json.WriteStartObject();
        members(item);
        _json.WriteEndObject();
    }

    public void EndArray() => _json.WriteEndArray();

    private JsonWriter AddArray<T>(string name, IEnumerable<T> items, Action<T> write)
    {
        StartArray(name);
        foreach (T item in items)
        {
            write(item);
        }

        EndArray();
        return this;
    }

    /// <summary>Passes on each full buffer. The writer fills one with whole tokens, so no character is split.</summary>
    private sealed class TextSink(TextWriter output) : IBufferWriter<byte>
    {
        private const int CharsAtOnce = 256;

        private byte[] _buffer = [];

        public Memory<byte> GetMemory(int sizeHint = 0) =>
            _buffer.Length > sizeHint ? _buffer : _buffer = new byte[sizeHint + 1];

        public Span<byte> GetSpan(int sizeHint = 0) => GetMemory(sizeHint).Span;

        public void Advance(int count)
        {
            Span<char> chars = stackalloc char[CharsAtOnce];
            for (ReadOnlySpan<byte> rest = _buffer.AsSpan(0, count); !rest.IsEmpty;)
            {
                Utf8.ToUtf16(rest, chars, out int read, out int written);
                output.Write(chars[..written]);
                rest = rest[read..];
            }
        }
    }
}

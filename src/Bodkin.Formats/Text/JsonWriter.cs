using System.Globalization;

namespace Bodkin.Formats;

/// <summary>Writes one JSON object on one line. Unlike System.Text.Json, it adds nothing to start-up.</summary>
internal sealed class JsonWriter(TextWriter output, string alsoEscaped)
{
    private bool _needsComma;

    /// <summary>Writes a whole object, whose members <paramref name="members"/> adds.</summary>
    /// <remarks>In a page, <paramref name="alsoEscaped"/> must hold the character that starts a tag.</remarks>
    public static void Write(TextWriter output, Action<JsonWriter> members, string alsoEscaped = "")
    {
        new JsonWriter(output, alsoEscaped).Enclose('{', '}', members);
        output.Write('\n');
    }

    public JsonWriter Add(string name, long value)
    {
        Name(name);
        output.Write(value.ToString(CultureInfo.InvariantCulture));
        return this;
    }

    public JsonWriter Add(string name, string value)
    {
        Name(name);
        Quote(value);
        return this;
    }

    /// <summary>Adds an address as a string, since many readers round numbers to 53 bits.</summary>
    public JsonWriter AddAddress(string name, ulong value) => Add(name, $"0x{value:x}");

    /// <summary>Adds an array with an object for each item.</summary>
    public JsonWriter Add<T>(string name, IEnumerable<T> items, Action<T> members) =>
        AddArray(name, items, item => Enclose('{', '}', _ => members(item)));

    public JsonWriter Add(string name, IEnumerable<long> values) =>
        AddArray(name, values, value => output.Write(value.ToString(CultureInfo.InvariantCulture)));

    public JsonWriter Add(string name, IEnumerable<string> values) => AddArray(name, values, Quote);

    public JsonWriter AddObject(string name, Action members)
    {
        Name(name);
        Enclose('{', '}', _ => members());
        return this;
    }

    private JsonWriter AddArray<T>(string name, IEnumerable<T> items, Action<T> write)
    {
        Name(name);
        Enclose('[', ']', _ =>
        {
            foreach (T item in items)
            {
                Separate();
                write(item);
            }
        });
        return this;
    }

    private void Enclose(char open, char close, Action<JsonWriter> content)
    {
        output.Write(open);
        _needsComma = false;
        content(this);
        output.Write(close);
        _needsComma = true;
    }

    private void Separate()
    {
        output.Write(_needsComma ? "," : "");
        _needsComma = true;
    }

    private void Name(string name)
    {
        Separate();
        Quote(name);
        output.Write(':');
    }

    private void Quote(string text)
    {
        output.Write('"');
        foreach (char next in text)
        {
            if (char.IsControl(next) || next is '"' or '\\' || alsoEscaped.Contains(next))
            {
                output.Write($"\\u{(int)next:x4}");
            }
            else
            {
                output.Write(next);
            }
        }

        output.Write('"');
    }
}

using System.Text.Json;

namespace Bodkin.Gpu.Tools;

/// <summary>How the reports spell things.</summary>
internal static class Describe
{
    private const int JsonBufferSize = 1 << 16;

    public static string Kind(this MemoryAccess access) =>
        !access.IsWritten ? "read" : access.IsRead ? "atomic" : "write";

    public static string Name(this AddressSpace space) => space.ToString().ToLowerInvariant();

    /// <summary>Such as "write global OpStore in k at &lt;source&gt;:3".</summary>
    public static string Text(this MemoryAccess access) =>
        $"{access.Kind()} {access.Space.Name()} {access.Instruction.Mnemonic} "
        + Place(access.Instruction.Block, access.Instruction.SourceLine);

    public static string Place(Block block, SourceLine? line) =>
        $"in {Report.Safe(block.Routine.Name)}{(line is null ? "" : $" at {Report.Safe(line)}")}";

    public static Utf8JsonWriter Add(this Utf8JsonWriter json, MemoryAccess access) => json
        .Add("access", access.Kind()).Add("space", access.Space.Name()).Add("opcode", access.Instruction.Mnemonic)
        .Add(access.Instruction.Block, access.Instruction.SourceLine);

    public static Utf8JsonWriter Add(this Utf8JsonWriter json, Block block, SourceLine? line)
    {
        json.Add("block", block.Index).Add("function", block.Routine.Name);
        return line is { } known ? json.Add("file", known.File).Add("line", known.Line) : json;
    }

    public static Utf8JsonWriter Add(this Utf8JsonWriter json, string name, string value)
    {
        json.WriteString(name, value);
        return json;
    }

    public static Utf8JsonWriter Add(this Utf8JsonWriter json, string name, decimal value)
    {
        json.WriteNumber(name, value);
        return json;
    }

    /// <summary>Adds an array with an object for each item.</summary>
    public static Utf8JsonWriter Add<T>(this Utf8JsonWriter json, string name, IEnumerable<T> items, Action<T> members)
    {
        json.WriteStartArray(name);
        foreach (T item in items)
        {
            json.WriteStartObject();
            members(item);
            json.WriteEndObject();
            if (json.BytesPending > JsonBufferSize)
            {
                json.Flush();
            }
        }

        json.WriteEndArray();
        return json;
    }

    public static decimal Ratio(decimal part, decimal whole) => whole == 0 ? 0 : Math.Round(part / whole, 4);
}

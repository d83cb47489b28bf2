using Bodkin.Formats;

namespace Bodkin.Gpu.Tools;

/// <summary>How the reports spell things.</summary>
internal static class Describe
{
    public static string Kind(this MemoryAccess access) =>
        !access.IsWritten ? "read" : access.IsRead ? "atomic" : "write";

    public static string Name(this AddressSpace space) => space.ToString().ToLowerInvariant();

    /// <summary>Such as "write global OpStore in k at &lt;source&gt;:3".</summary>
    public static string Text(this MemoryAccess access) =>
        $"{access.Kind()} {access.Space.Name()} {access.Instruction.Mnemonic} "
        + Location(access.Instruction.Block, access.Instruction.SourceLine);

    public static string Location(Block block, SourceLine? line) =>
        $"in {Report.Safe(block.Routine.Name)}{(line is null ? "" : $" at {Report.Safe(line)}")}";

    public static JsonWriter Add(this JsonWriter json, MemoryAccess access) => json
        .Add("access", access.Kind()).Add("space", access.Space.Name()).Add("opcode", access.Instruction.Mnemonic)
        .Add(access.Instruction.Block, access.Instruction.SourceLine);

    public static JsonWriter Add(this JsonWriter json, Block block, SourceLine? line)
    {
        json.Add("block", block.Index).Add("function", block.Routine.Name);
        return line is { } known ? json.Add("file", known.File).Add("line", known.Line) : json;
    }

    public static decimal Ratio(decimal part, decimal whole) => whole == 0 ? 0 : Math.Round(part / whole, 4);
}

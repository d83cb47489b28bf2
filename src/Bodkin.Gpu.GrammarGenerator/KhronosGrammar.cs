using System.Security.Cryptography;
using System.Text.Json.Nodes;

namespace Bodkin.Gpu.GrammarGenerator;

/// <summary>An operand. Its quantifier is <c>?</c> if it is optional, <c>*</c> if it repeats, or else null.</summary>
internal sealed record Operand(string Kind, string? Quantifier);

/// <summary>An instruction with its operands, or an enumerant with the operands that follow it.</summary>
internal sealed record Definition(string Name, uint Number, Operand[] Operands);

/// <summary>A kind of operand. An enumeration has enumerants, and a composite has the kinds of its parts.</summary>
internal sealed record OperandKind(string Name, string Category, Definition[] Enumerants, Operand[] Parts);

/// <summary>Khronos's machine-readable grammars of SPIR-V and of its instruction set OpenCL.std.</summary>
/// <remarks>Where a number has several names, only the first is kept.</remarks>
internal sealed class KhronosGrammar
{
    /// <summary>Where Debian's package spirv-headers puts the files.</summary>
    public const string InstalledFolder = "/usr/include/spirv/unified1";

    public KhronosGrammar(string folder)
    {
        byte[] coreFile = File.ReadAllBytes(Path.Join(folder, "spirv.core.grammar.json"));
        byte[] openClFile = File.ReadAllBytes(Path.Join(folder, "extinst.opencl.std.100.grammar.json"));
        JsonNode core = JsonNode.Parse(coreFile)!;
        Digest = Convert.ToHexStringLower(SHA256.HashData([.. coreFile, .. openClFile]));
        Version = $"{core["major_version"]}.{core["minor_version"]} revision {core["revision"]}";
        MagicNumber = NumberOf(core["magic_number"]!);
        Instructions = InstructionsOf(core);
        OpenClInstructions = InstructionsOf(JsonNode.Parse(openClFile)!);
        OperandKinds =
        [
            .. Each(core["operand_kinds"]).Select(kind => new OperandKind(
                (string)kind["kind"]!,
                (string)kind["category"]!,
                Definitions(kind["enumerants"], "enumerant", "value", "parameters"),
                [.. Each(kind["bases"]).Select(part => new Operand((string)part!, null))])),
        ];
    }

    /// <summary>Identifies the two files. The version does not, since extensions are added within a revision.</summary>
    public string Digest { get; }

    public string Version { get; }

    public uint MagicNumber { get; }

    public Definition[] Instructions { get; }

    public Definition[] OpenClInstructions { get; }

    public OperandKind[] OperandKinds { get; }

    private static Definition[] InstructionsOf(JsonNode grammar) =>
        Definitions(grammar["instructions"], "opname", "opcode", "operands");

    private static Definition[] Definitions(JsonNode? list, string nameKey, string numberKey, string operandsKey) =>
    [
        .. Each(list)
            .Select(item => new Definition(
                (string)item[nameKey]!, NumberOf(item[numberKey]!), [.. Each(item[operandsKey]).Select(OperandOf)]))
            .DistinctBy(definition => definition.Number)
            .OrderBy(definition => definition.Number),
    ];

    private static Operand OperandOf(JsonNode operand) => new((string)operand["kind"]!, (string?)operand["quantifier"]);

    // The bits of a mask are given as strings, in hexadecimal.
    private static uint NumberOf(JsonNode number) =>
        number.AsValue().TryGetValue(out string? hexadecimal) ? Convert.ToUInt32(hexadecimal, 16) : (uint)number;

    private static IEnumerable<JsonNode> Each(JsonNode? list) => list?.AsArray().OfType<JsonNode>() ?? [];
}

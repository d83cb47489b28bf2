using System.Text.RegularExpressions;

namespace Bodkin.Tests.Provenance;

/// <summary>Each way that data moves. The value of a byte says where it came from: see <c>moves.h</c>.</summary>
public sealed class SystemCallTests : ProvenanceTest
{
    private const int Page = 4096, Span = 80, Filler = 0xFF, NeverCopied = 0xFE;

    public SystemCallTests() => File.WriteAllBytes(
        Scratch["in"],
        [.. Enumerable.Range(0, 3 * Page)
            .Select(at => (byte)(at % Page < Span ? 1 + (at / Page * Span) + (at % Page) : NeverCopied))]);

    public static TheoryData<string, string> Ways =>
    [
        .. from program in (string[])["files", "mappings", "streams"]
           let source = File.ReadAllText(Repository.Program($"provenance/{program}.c"))
           from way in Regex.Matches(source, @"^WAY\((\w+)\)", RegexOptions.Multiline)
           select (program, way.Groups[1].Value),
    ];

    [Theory]
    [MemberData(nameof(Ways))]
    public void Each_byte_is_traced_to_its_source(string program, string way)
    {
        var executable = Compiler.Build($"provenance/{program}.c");
        using var native = new Scratch();
        File.Copy(Scratch["in"], native["in"]);
        var ending = way switch
        {
            "killed" => Ending.Death(Signal.Kill),
            "crashed" or "stores_before_a_crash" => Ending.Death(Signal.Illegal),
            _ => Ending.Success,
        };
        Track(executable, way)
            .ExpectSameAs(native.Command(executable, way).Run().Expect(ending).ExpectErrorMatch(@"\A\z"));

        var bytes = File.ReadAllBytes(Scratch["out"]);
        Assert.Equal(File.ReadAllBytes(native["out"]).Order(), bytes.Order());
        Assert.Contains(bytes, value => value is not (0 or Filler));
        Assert.Equal(bytes.Select(OriginOf), Origins("out"));
    }

    [Fact]
    public void Clones_are_copies()
    {
        Track(Compiler.Build("provenance/extents.c"), "clones").ExpectSuccess();
        Assert.Equal(["0 4096 SEQ in 8192", "4096 8192 SEQ in 4096", "16384 8192 SEQ in 4096"], Rows("origins", "out"));
    }

    [Fact]
    public void Marks_move_with_shifted_blocks()
    {
        Track(Compiler.Build("provenance/extents.c"), "shifts").ExpectSuccess();
        Assert.Equal(["4096 4096 SEQ in 0", "8192 4096 SEQ in 8192"], Rows("origins", "out"));
    }

    private static string OriginOf(byte value) =>
        value is 0 or Filler ? "" : $"in@{((value - 1) / Span * Page) + ((value - 1) % Span)}";
}

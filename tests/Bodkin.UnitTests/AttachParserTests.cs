using Bodkin.Attach;
using Bodkin.Binaries;
using Bodkin.Linux;
using CsCheck;

namespace Bodkin.UnitTests;

/// <summary>Fuzzes what attaching reads: a process's mappings, and the rules for unwinding its stack.</summary>
public sealed class AttachParserTests
{
    private const ulong Function = 0x1000;

    // A function that pushes rbp with its first byte, and makes that its frame pointer with the next three.
    private static readonly byte[] Section = Convert.FromHexString(
        "14000000" + "00000000" + "017a5200" + "01781001" + "030c0708" + "90010000"
        + "18000000" + "1c000000" + "00100000" + "20000000" + "00410e10" + "8602430d" + "06000000");

    [Theory]
    [InlineData(0, 0x508, 0x800, ~0x500UL)]
    [InlineData(1, 0x510, ~0x500UL, ~0x508UL)]
    [InlineData(3, 0x510, ~0x500UL, ~0x508UL)]
    [InlineData(4, 0x810, ~0x800UL, ~0x808UL)]
    public void The_rules_follow_a_prologue(ulong offset, ulong stack, ulong frame, ulong returnAddress)
    {
        UnwindRegisters registers = default;
        (registers[UnwindRegisters.Rsp], registers[UnwindRegisters.Rbp]) = (0x500, 0x800);

        Assert.Equal(UnwindStep.Call, new UnwindTable(Section, 0).Step(Function + offset, ref registers, ReadInverse));

        Assert.Equal(
            (stack, frame, returnAddress),
            (registers[UnwindRegisters.Rsp], registers[UnwindRegisters.Rbp], registers[UnwindRegisters.Rip]));
    }

    [Fact]
    public void Damaged_rules_are_refused_or_leave_the_registers_alone()
    {
        var edit = Gen.Select(Gen.Int[0, Section.Length - 1], Gen.OneOf(Gen.Byte, Gen.Byte[0, 0x24]));
        var steps = new HashSet<UnwindStep>();
        Seeded.Check(edit.Array[1, 5], cases: 20_000, check: edits =>
        {
            byte[] damaged = [.. Section];
            Array.ForEach(edits, each => damaged[each.Item1] = each.Item2);
            UnwindTable? table = null;
            Assert.True(Record.Exception(() => table = new UnwindTable(damaged, 0)) is null or InvalidDataException);

            UnwindRegisters registers = default;
            var step = table?.Step(Function + 9, ref registers, ReadInverse) ?? UnwindStep.Unknown;
            steps.Add(step);
            Assert.True(step is UnwindStep.Call or UnwindStep.Signal || registers[UnwindRegisters.Rip] == 0);
        });
        Assert.Superset(new HashSet<UnwindStep> { UnwindStep.Unknown, UnwindStep.Outermost, UnwindStep.Call }, steps);
    }

    [Fact]
    public void Any_expression_has_a_value_or_is_refused() =>
        Seeded.Check(Gen.OneOf(Gen.Byte[0, 0x34], Gen.Byte).Array[0, 8], cases: 10_000, check: code => Assert.True(
            Record.Exception(() => FrameExpression.Evaluate(new ByteReader(code), 0, default, ReadInverse))
                is null or InvalidDataException));

    [Fact]
    public void A_mapping_gives_back_what_it_was_made_of()
    {
        var names = Gen.Char["/a -(\n\u00e9"].Array[0, 12].Select(c => c.Length == 0 ? "" : $"/{new string(c)}");
        Seeded.Check(Gen.Select(Gen.ULong[0, 1UL << 46], Gen.ULong[1, 1 << 30], Gen.ULong, names), parts =>
        {
            var (start, size, offset, name) = parts;
            var line = $"{start:x8}-{start + size:x8} r-xs {offset:x8} fe:01 77    {name.Replace("\n", @"\012")}\n";
            var expected = new Mapping(
                AddressRange.At(start, size), Protection.Read | Protection.Execute, true, offset, new OsString(name));

            Assert.Equal([expected with { Inode = 77 }], Mapping.ParseAll(new OsString(line)));
        });
    }

    [Fact]
    public void Any_text_gives_only_mappings_that_could_exist() => Seeded.Check(
        Gen.OneOfConst(" ", "-", "\n", "1-2 ", "2-1 ", "rwxp ", "0 ", "ffffffffffffffff", "z").Array[0, 14],
        words => Assert.All(
            Mapping.ParseAll(new OsString(string.Concat(words))),
            mapping => Assert.InRange(mapping.Range.End, mapping.Range.Start + 1, Page.UserLimit)));

    [Theory]
    [InlineData("1", "is 1, so run as root")]
    [InlineData("3", "until the next boot")]
    public void A_refusal_names_the_ptrace_setting(string scope, string advice) =>
        Assert.Matches($"ptrace_scope.*{advice}", Eligibility.ExplainPermission(scope));

    private static bool ReadInverse(ulong address, out ulong value)
    {
        value = ~address;
        return true;
    }
}

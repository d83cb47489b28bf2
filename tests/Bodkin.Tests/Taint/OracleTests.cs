using System.Globalization;
using System.Runtime.InteropServices;
using System.Text.RegularExpressions;
using Bodkin.Tests.Sequences;
using Iced.Intel;

namespace Bodkin.Tests.Taint;

/// <summary>
/// The processor is the oracle: if changing an input byte changes an output byte, that has its tag. After a move it has
/// no other, and after any instruction none that cannot change it, but for the <see cref="Approximations"/>. A byte is
/// named by its offset in a <see cref="MachineState"/>.
/// </summary>
public sealed partial class OracleTests : ScratchTest
{
    private const int Parts = 6;
    private const int LongerSequences = 120;
    private const int LeftOutOpcodes = 49, KnownOpcodes = 3621;
    private const ushort EndOfList = ushort.MaxValue;

    public static TheoryData<int> EveryPart => [.. Enumerable.Range(0, Parts)];

    private static string Oracle => Compiler.Build("taint/oracle.c");

    [Theory]
    [MemberData(nameof(EveryPart))]
    public void An_output_byte_has_the_tags_of_the_input_bytes_that_change_it_and_no_others(int part)
    {
        var batch = new OracleBatch(part, Parts, LongerSequences);
        batch.Write(Scratch["batch"]);
        Command(Oracle, "vary", "batch", "changes").Run().ExpectSuccess();

        var (sets, labels) = (Trace(), Trace("--labels"));

        var (changes, tags) = (ReadLists("changes"), Array.ConvertAll(sets, ParseRuns));
        Assert.InRange(batch.Singles, 100, Layout.Capacity);
        Assert.All(new[] { sets.Length, labels.Length, changes.Count }, count => Assert.Equal(batch.Code.Count, count));
        Instruction[] singles = [.. batch.Code.Take(batch.Singles).Select(code => code.Decode().SkipLast(1).Last())];
        var needless = FindNeedlessTags(singles, tags, changes);
        var problems = batch.Code.Select((code, i) =>
        {
            var isAlone = i < singles.Length;
            var isMove = isAlone && IsMove(singles[i]);
            var problem = isAlone && changes[i].Signal != Signal.None ? $"untested, for signal {changes[i].Signal}"
                : FindProblem(changes[i].Pairs, tags[i], Convert.FromHexString(labels[i]), isMove)
                ?? (isAlone && needless[i] is [var first, ..] ? $"{needless[i].Length} needless, as {first}" : null);
            return problem is null ? "" : $"{problem}: {string.Join("; ", code.Decode().SkipLast(1))}\n";
        });
        var all = string.Concat(problems);
        Assert.True(all.Length == 0, all);
    }

    [Fact]
    public void On_any_CPU_the_oracle_leaves_out_only_the_opcodes_that_it_says()
    {
        Code[] leftOut = [.. Opcodes.OnAnyCpu.Where(code => !OracleBatch.HasFairOperands(code))];

        Assert.Equal(Opcodes.OnAnyCpu.Where(OracleBatch.IsLeftOut), leftOut);
        Assert.Equal((LeftOutOpcodes, KnownOpcodes), (leftOut.Length, Opcodes.OnAnyCpu.Length));
    }

    // A 16-bit bswap is undefined, and a change to a mask, or to an index among equal entries, may change nothing.
    private static bool IsMove(Instruction instruction) =>
        Moves().IsMatch($"{instruction.Mnemonic}") && instruction is { Code: not Code.Bswap_r16, HasOpMask: false }
        && !(instruction.IsBroadcast && $"{instruction.Mnemonic}".StartsWith("Vperm", StringComparison.Ordinal));

    private static string? FindProblem(
        HashSet<(int Input, int Output)> changes, HashSet<(int Input, int Output)> tags, byte[] labels, bool isMove)
    {
        var expected = new byte[labels.Length];
        foreach (var (input, output) in tags)
        {
            expected[output] |= (byte)(1 << ((input + (input / 8) + (input / 64)) % 8));
        }

        return changes.Where(pair => !tags.Contains(pair)).Select(pair => $"missing {pair}")
            .Concat(tags.Where(pair => isMove && !changes.Contains(pair)).Select(pair => $"stale {pair}"))
            .Concat(expected.SequenceEqual(labels) ? [] : ["the labels differ from the sets"])
            .FirstOrDefault();
    }

    private static HashSet<(int, int)> ParseRuns(string line) =>
    [
        .. from run in line.Split(' ', StringSplitOptions.RemoveEmptyEntries)
           let fields = run.Split(':')
           from range in fields[3].Split(',')
           let marks = Array.ConvertAll(range.Split('+'), Number)
           from i in Enumerable.Range(0, Number(fields[1]))
           from input in fields[2] == "each" ? [marks[0] + i] : Enumerable.Range(marks[0], marks[1])
           select (input, Number(fields[0]) + i),
    ];

    private static int Number(string text) => int.Parse(text, CultureInfo.InvariantCulture);

    [GeneratedRegex("""
        (?ix) ^v? ( mov | kmov | cmov | lddqu | xchg | bswap | push | pop$ | cbw | cwde | cdqe
        | pmov[sz]x | p?shuf(?!bit) | p?unpck | p?align | ps[lr]ldq | p?broadcast | p?insr
        | insert[^q] | p?extr[^q] | perm | p?blend[^v] | zero )
        """)]
    private static partial Regex Moves();

    private string[] Trace(params string[] options)
    {
        Command([Product.ApiTools, "Taint", "--addresses", .. options, "--", Oracle, "trace", "batch"])
            .Run().ExpectSuccess().ExpectOutput("");
        return File.ReadAllLines(Scratch["report"]);
    }

    /// <summary>For each instruction, the tags that no values were found to call for.</summary>
    private (int, int)[][] FindNeedlessTags(
        Instruction[] singles, HashSet<(int Input, int Output)>[] tags, List<PairList> changes)
    {
        using (var wanted = new BinaryWriter(File.Create(Scratch["wanted"])))
        {
            for (var i = 0; i < tags.Length; i++)
            {
                foreach (var (input, output) in (i < singles.Length ? Unexplained(i) : []).Append((EndOfList, 0)))
                {
                    wanted.Write((ushort)input);
                    wanted.Write((ushort)output);
                }
            }
        }

        Command(Oracle, "search", "batch", "found", "wanted").Run().ExpectSuccess();
        var found = ReadLists("found");
        return [.. singles.Select((_, i) => Unexplained(i, found[i].Pairs))];

        (int, int)[] Unexplained(int i, params IEnumerable<(int, int)> more) =>
            [.. Approximations.Unexplained(singles[i], tags[i], [.. changes[i].Pairs, .. more]).Order()];
    }

    private List<PairList> ReadLists(string file)
    {
        List<PairList> lists = [];
        HashSet<(int, int)> pairs = [];
        var numbers = MemoryMarshal.Cast<byte, ushort>(File.ReadAllBytes(Scratch[file]).AsSpan());
        for (var i = 0; i < numbers.Length; i += 2)
        {
            if (numbers[i] == EndOfList)
            {
                lists.Add(new PairList(pairs, (Signal)numbers[i + 1]));
                pairs = [];
            }
            else
            {
                pairs.Add((numbers[i], numbers[i + 1]));
            }
        }

        return lists;
    }

    private sealed record PairList(HashSet<(int, int)> Pairs, Signal Signal);
}

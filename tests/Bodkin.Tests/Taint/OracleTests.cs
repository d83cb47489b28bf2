using System.Globalization;
using System.Runtime.InteropServices;
using System.Text.RegularExpressions;
using Bodkin.Tests.Sequences;
using Iced.Intel;

namespace Bodkin.Tests.Taint;

/// <summary>
/// The processor is the oracle: if changing an input byte changes an output byte, that has its tag. After a move it has
/// no other. A byte is named by its offset in a <see cref="MachineState"/>.
/// </summary>
public sealed partial class OracleTests : ScratchTest
{
    private const int Parts = 6;
    private const int LongerSequences = 120;

    public static TheoryData<int> EveryPart => [.. Enumerable.Range(0, Parts)];

    [Theory]
    [MemberData(nameof(EveryPart))]
    public void An_output_byte_has_the_tag_of_each_input_byte_that_changes_it(int part)
    {
        var (batch, oracle) = (new OracleBatch(part, Parts, LongerSequences), Compiler.Build("taint/oracle.c"));
        batch.Write(Scratch["batch"]);
        Command(oracle, "vary", "batch", "changes").Run().ExpectSuccess();

        var (sets, labels) = (Trace(), Trace("--labels"));

        var changes = ReadChanges();
        Assert.InRange(batch.Singles, 100, Layout.Capacity);
        Assert.All(new[] { sets.Length, labels.Length, changes.Count }, count => Assert.Equal(batch.Code.Count, count));
        var problems = batch.Code.Select((code, i) =>
        {
            var isMove = i < batch.Singles && IsMove(code.Decode().SkipLast(1).Last());
            var problem = FindProblem(changes[i], ParseRuns(sets[i]), Convert.FromHexString(labels[i]), isMove);
            return problem is null ? "" : $"{problem}: {string.Join("; ", code.Decode().SkipLast(1))}\n";
        });
        var all = string.Concat(problems);
        Assert.True(all.Length == 0, all);

        string[] Trace(params string[] options)
        {
            Command([Product.ApiTools, "Taint", "--addresses", .. options, "--", oracle, "trace", "batch"])
                .Run().ExpectSuccess();
            return File.ReadAllLines(Scratch["report"]);
        }
    }

    // A 16-bit bswap is undefined, and a change to a mask may happen to change nothing.
    private static bool IsMove(Instruction instruction) =>
        Moves().IsMatch($"{instruction.Mnemonic}") && instruction is { Code: not Code.Bswap_r16, HasOpMask: false };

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

    private List<HashSet<(int, int)>> ReadChanges()
    {
        List<HashSet<(int, int)>> changes = [[]];
        var numbers = MemoryMarshal.Cast<byte, ushort>(File.ReadAllBytes(Scratch["changes"]).AsSpan());
        for (var i = 0; i < numbers.Length; i += 2)
        {
            if (numbers[i] == ushort.MaxValue)
            {
                changes.Add([]);
            }
            else
            {
                changes[^1].Add((numbers[i], numbers[i + 1]));
            }
        }

        return changes[..^1];
    }
}

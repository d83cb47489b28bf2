using Iced.Intel;
using static Bodkin.Tests.Profiles.ProfileJson;

namespace Bodkin.Tests.Profiles;

/// <summary><c>rvn</c>.</summary>
public sealed class NumberingTests : ScratchTest
{
    [Fact]
    public void Just_the_marked_computations_are_redundant()
    {
        const string Source = "profiles/numbering.S";
        var marked = File.ReadLines(Repository.Program(Source)).Index()
            .Where(line => line.Item is [' ', .., 'A', 'G', 'A', 'I', 'N']).Select(line => line.Index + 1);
        var report = Of(Command(Compiler.Build(Source)), "rvn");
        Assert.Equal(marked, report.Findings.Select(finding => Line(finding, "second")).Order());
        Assert.Equal(marked.Count(), report.Total("redundant computations"));
    }

    [Fact]
    public void Code_that_is_not_counted_still_changes_values()
    {
        var listing = new Listing();
        listing.Begin("_start");
        listing.Add("imul eax, ebx, 3; call other; imul eax, ebx, 3");
        var again = listing.Add("imul eax, ebx, 3");
        listing.AddExit();
        listing.End("_start");
        listing.Begin("other");
        listing.Add("inc ebx; ret");
        listing.End("other");
        var report = Of(listing.Build(Scratch), "rvn", "--only-routine", "_start");
        Assert.Equal(again, Line(Assert.Single(report.Findings), "second"));
        Assert.Equal(3, report.Total("computations"));
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void The_pairs_are_those_of_a_symbolic_model(int seed)
    {
        const int Rounds = 30;
        var random = new Random(seed);
        string[] registers = ["rax", "rbx", "rcx", "rdx"], slots = ["[buffer]", "[buffer + 8]", "[buffer + 16]"];
        string[] places = [.. registers, .. slots], sources = [.. places, "1", "2", "[buffer + 24]", "r12"];
        var listing = new Listing();
        listing.Begin("_start");
        listing.Add($"mov r12, {Rounds}; again:");
        List<(int Line, string Name, string To, string From)> loop = [];
        while (loop.Count < 120)
        {
            var name = Any(["mov", "mov", "mov", "add", "sub", "and"]);
            var (to, from) = (Any(places), Any(sources));
            if (to != from && (registers.Contains(to) || registers.Contains(from)))
            {
                loop.Add((listing.Add($"{name} {to}, {from}"), name, to, from));
            }
        }

        loop.Add((listing.Add("sub r12, 1; jnz again"), "sub", "r12", "1"));
        listing.AddExit();
        listing.End("_start");

        // A value is the number of its expression, and at first that of its place's name.
        Dictionary<string, int> expressions = [], values = [];
        Dictionary<int, int> latest = [], lastComputers = [];
        List<(int, int)> pairs = [];
        foreach (var (line, name, to, from) in Enumerable.Repeat(loop, Rounds).SelectMany(round => round))
        {
            int[] inputs = [ValueOf(to), ValueOf(from)];
            var operands = name == "sub" ? (inputs[0], inputs[1]) : (inputs.Min(), inputs.Max());
            var value = values[to] = name == "mov" ? inputs[1] : Number($"{name} {operands}");
            if (name != "mov")
            {
                pairs.AddRange(latest.ContainsValue(value) ? [(lastComputers[value], line)] : []);
                (latest[line], lastComputers[value]) = (value, line);
            }
        }

        var report = Of(listing.Build(Scratch), "rvn");
        Assert.NotEmpty(pairs);
        Assert.Equal(
            pairs.CountBy(pair => pair).Select(pair => (pair.Key, (long)pair.Value)).Order(),
            report.Findings.Select(pair => ((Line(pair, "first"), Line(pair, "second")), Amounts(pair)[0])).Order());
        Assert.Equal(Rounds * loop.Count(step => step.Name != "mov"), report.Total("computations"));

        string Any(string[] choices) => choices[random.Next(choices.Length)];

        int Number(string expression) => expressions.TryAdd(expression, expressions.Count) ? expressions.Count - 1
            : expressions[expression];

        int ValueOf(string place) => values.TryGetValue(place, out var known) ? known : Number(place);
    }

    // Each instruction follows a branch that is always taken, so it is instrumented but need not be safe to run.
    [Fact]
    public void Any_instruction_can_be_instrumented()
    {
        var random = new Random(1);
        byte[][] starts =
            [[], [0x0f], [0x0f, 0x38], [0x0f, 0x3a], [0xc5], [0xc4, 0xe2], [0xc4, 0xe3], [0x62, 0xf1], [0x62, 0xf2]];
        byte[][] prefixes = [[], [], [], [0x66], [0xf2], [0xf3], [0x48], [0x67], [0x64]];
        HashSet<(Code, OpKind, OpKind, bool)> seen = [];
        var listing = new Listing();
        listing.Begin("_start");
        listing.Add("xor eax, eax");
        for (var tries = 0; tries < 1_000_000; tries++)
        {
            byte[] bytes =
                [.. prefixes[random.Next(prefixes.Length)], .. starts[random.Next(starts.Length)], .. new byte[12]];
            random.NextBytes(bytes.AsSpan(^12));
            var instruction = Decoder.Create(64, bytes).Decode();
            if (instruction is { IsInvalid: false, FlowControl: FlowControl.Next }
                && seen.Add((instruction.Code, instruction.Op0Kind, instruction.Op1Kind, instruction.HasOpMask)))
            {
                listing.Add($"jz 1f; .byte {string.Join(',', bytes[..instruction.Length])}; ud2; 1:");
            }
        }

        listing.AddExit();
        listing.End("_start");
        Assert.InRange(seen.Count, 3000, int.MaxValue);
        Assert.Equal(0, Of(listing.Build(Scratch), "rvn").Total("computations"));
    }
}

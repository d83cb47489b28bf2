using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;

namespace Bodkin.Gpu.Tests;

public sealed partial class CountTests : GpuTest
{
    [Theory]
    [InlineData(Runtime.Pocl)]
    [InlineData(Runtime.Oclgrind)]
    public void Opcodes_are_counted_for_each_work_item(Runtime runtime)
    {
        var kernels = Profile(Launch(runtime, "k flow", launches: 3), "opcodeprof");

        Assert.Equal(3, (int)kernels["k"]["launches"]!);
        Assert.Equal(768, (int)kernels["k"]["opcodes"]!["OpStore"]!);
        Assert.Null(kernels["k"]["opcodes"]!["OpFunctionCall"]);
        Assert.Equal(3 * 900, (int)kernels["flow"]["opcodes"]!["OpAtomicIAdd"]!);
        Assert.Equal(3 * 256, (int)kernels["flow"]["opcodes"]!["OpControlBarrier"]!);
    }

    [Fact]
    public void Counts_on_PoCL_agree_with_Oclgrinds_own()
    {
        string counted =
            Launch(Runtime.Oclgrind, "flow").WithVariables("OCLGRIND_INST_COUNTS=1").Run().ExpectSuccess().Output;
        JsonNode opcodes = Profile(Launch(Runtime.Pocl, "flow"), "opcodeprof")["flow"]["opcodes"]!;

        // The work-item's id is a load in SPIR-V, and a call in LLVM.
        Assert.Equal(Oclgrind("load") + Oclgrind(@"call \w+get_global_id"), Ours("OpLoad"));
        Assert.Equal(Oclgrind("store"), Ours("OpStore"));
        Assert.Equal(Oclgrind("call pick"), Ours("OpFunctionCall"));
        Assert.Equal(Oclgrind(@"call \w+atomic_add"), Ours("OpAtomicIAdd"));
        Assert.Equal(Oclgrind(@"call \w+atomic_inc"), Ours("OpAtomicIIncrement"));
        Assert.Equal(Oclgrind(@"call \w+barrier"), Ours("OpControlBarrier"));
        Assert.Equal(Oclgrind("ret"), Ours("OpReturn") + Ours("OpReturnValue"));

        long Ours(string opcode) => (long)opcodes[opcode]!;

        long Oclgrind(string instruction) => Regex.Matches(counted, $@"([\d,]+) - {instruction}")
            .Sum(match => long.Parse(match.Groups[1].Value, NumberStyles.AllowThousands, CultureInfo.InvariantCulture));
    }

    [Fact]
    public void Blocks_have_their_source_lines()
    {
        JsonNode flow = Profile(Launch(Runtime.Pocl, "flow"), "blockcount")["flow"];

        // 200 work-items loop i % 10 times.
        Assert.Equal(("flow", 900), At("loop"));
        Assert.Equal(("pick", 400), At("odd"));
        Assert.Equal(("flow", 50), At("cases"));

        Under(Launch(Runtime.Pocl, "flow"), "blockcount").Run().ExpectSuccess();
        Assert.Matches($@"block \d+ +400  in pick at <source>:{LineOf("odd")}\n +to \d+ +400\n", ReportText);

        (string, int) At(string comment) => Each(flow["blocks"])
            .Where(block => Each(block["lines"]).Any(line => (int)line == LineOf(comment)))
            .Select(block => ((string)block["function"]!, (int)block["count"]!)).MaxBy(block => block.Item2);
    }

    // The kernels count their own statements, in out[N] on the line that says N.
    [Theory]
    [InlineData(Runtime.Pocl, "", 1)]
    [InlineData(Runtime.Oclgrind, "-cl-opt-disable", 2)]
    public void Random_control_flow_is_counted_exactly(Runtime runtime, string options, int seed)
    {
        string source = new RandomKernel(seed).Write();
        Command program = Launch(runtime, "random", file: Write("random.cl", source), options: options);
        long[] own = Numbers(program.Run().ExpectSuccess().OutputLines[0]);
        Assert.True(own.Count(count => count > 0) > 10);

        Assert.Equal(own.Sum(), (long)Profile(program, "opcodeprof")["random"]["opcodes"]!["OpAtomicIIncrement"]!);
        JsonNode counts = Profile(program, "blockcount")["random"];
        Assert.Equal(
            Each(counts["blocks"]).Select(block => (long)block["count"]!),
            Each(Profile(program, "simdprof", "--width", "8")["random"]["blocks"]).Select(
                block => (long)block["count"]!));

        Under(program, "Naive").Run().ExpectSuccess();
        Assert.Equal(Facts, Each(counts["blocks"]).Select(block => ($"random:{block["block"]}", $"{block["count"]}"))
            .Concat(Each(counts["edges"]).Select(edge => ($"random:{edge["from"]}>{edge["to"]}", $"{edge["count"]}")))
            .ToDictionary());

        foreach ((int line, string text) in options == "" ? [] : source.Split('\n').Index())
        {
            if (Statement().Match(text) is { Success: true } statement)
            {
                Assert.Equal(
                    own[int.Parse(statement.Groups[1].Value, CultureInfo.InvariantCulture)],
                    Each(counts["blocks"]).Where(block => Each(block["lines"]).Any(each => (int)each == line + 1))
                        .Sum(block => (long)block["count"]!));
            }
        }
    }

    [GeneratedRegex(@"^atomic_inc\(&out\[(\d+)\]\)")]
    private static partial Regex Statement();

    /// <summary>
    /// Nested branches, loops, switches, calls, early returns, and jumps into and out of all of them.
    /// </summary>
    private sealed class RandomKernel(int seed)
    {
        private const int Labels = 3;

        private readonly Random _random = new(seed);
        private readonly StringBuilder _text = new();
        private readonly Stack<int> _unplaced = new();
        private int _statements;

        private string Roll => $"((state = state * 1103515245 + {_random.Next(99)}) >> 16)";

        public string Write()
        {
            Function("__attribute__((noinline)) void leaf(global int* out, uint state) {", call: "");
            Function(
                "kernel void random(global int* out, global const int* in, int n) { uint state = get_global_id(0);",
                "leaf(out, state);");
            return _text.ToString();
        }

        private void Function(string head, string call)
        {
            Enumerable.Range(0, Labels).ToList().ForEach(_unplaced.Push);
            _text.AppendLine(head).AppendLine("int fuel = 6;");
            for (int i = 0; i < 3; i++)
            {
                Sequence(depth: 2, call);
            }

            _text.AppendLine(string.Concat(_unplaced.Select(label => $"label{label}:;")) + call + "}");
            _unplaced.Clear();
        }

        private void Sequence(int depth, string call)
        {
            _text.AppendLine(_random.Next(3) == 0 && _unplaced.TryPop(out int label) ? $"label{label}:;" : "");
            _text.AppendLine(CultureInfo.InvariantCulture, $"atomic_inc(&out[{_statements++}]);");
            string[] parts = _random.Next(depth == 0 ? 3 : 0, depth == 0 ? 7 : 3) switch
            {
                0 => [$"if ({Roll} % 3) {{", "} else {", "}"],
                1 => ["do {", $"}} while ({Roll} % 2);"],
                2 => [$"switch ({Roll} % 6) {{ case 0: case 3:", "case 1:", "break; case 4:", "}"],
                3 => [$"if ({Roll} % 16 == 0) return;"],
                4 => [$"if ({Roll} % 4 == 0 && fuel-- > 0) goto label{_random.Next(Labels)};"],
                _ => [call],
            };
            _text.AppendLine(parts[0]);
            foreach (string part in parts[1..])
            {
                Sequence(depth - 1, call);
                _text.AppendLine(part);
            }
        }
    }
}

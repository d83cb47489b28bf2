namespace Bodkin.Tests.Api;

public sealed class CodeTests : ApiTest
{
    internal const string Flow = """
        _start; again; branch; again; branch; again; branch; direct_call; callee; return; returned; indirect_jump
        finish; finish+1; finish+6; finish+8
        """;

    [Theory]
    [InlineData("flow.S", "again DEC")]
    [InlineData("flow.S", "branch JNE flow branch conditional direct")]
    [InlineData("flow.S", "direct_call CALL flow call direct ends writes")]
    [InlineData("flow.S", "indirect_jump JMP flow branch indirect ends")]
    [InlineData("flow.S", "return RET flow return indirect ends reads")]
    [InlineData("memory.S", "update ADD atomic reads writes")]
    [InlineData("memory.S", "copy MOVSQ reads writes")]
    [InlineData("memory.S", "address_only LEA")]
    [InlineData("facts.S", "hint PREFETCHT0 prefetch")]
    [InlineData("facts.S", "idle NOP nop")]
    [InlineData("facts.S", "choice CMOVE predicated")]
    [InlineData("facts.S", "fill STOSB repeated predicated writes")]
    [InlineData("facts.S", "trap SYSCALL system ends")]
    public void An_instruction_has_traits(string program, string line) => Describes("Traits", program, line);

    [Theory]
    [InlineData("facts.S", "product reads [Rax Rcx] writes [Flags Rax Rdx]")]
    [InlineData("facts.S", "packed reads [Vector1 Vector9] writes [Vector1]")]
    [InlineData("memory.S", "indexed reads [Rbx Rcx] writes [Rax]")]
    [InlineData("memory.S", "pushing reads [Rax Rsp] writes [Rsp]")]
    [InlineData("memory.S", "segment reads [FsBase] writes [Rax]")]
    public void Registers_are_listed_whole_with_implicit_ones(string program, string line) =>
        Describes("RegisterUse", program, line);

    [Theory]
    [InlineData("indexed plain Rbx Rcx 8 8")]
    [InlineData("wide plain Rbx None 1 16")]
    [InlineData("relative relative")]
    [InlineData("pushing stack")]
    public void A_memory_operand_has_a_form(string line) => Describes("Operands", "memory.S", line);

    [Fact]
    public void An_instruction_has_bytes_and_a_disassembly() =>
        Run("Identity --at packed", "facts.S").ReportMatches(
            @"\Apacked 5 packed\+5 66410ffec9 SSE2 Paddd_xmm_xmmm128\npaddd xmm1, ?xmm9 in packed facts line null\z");

    [Fact]
    public void Opcodes_and_mnemonics_correspond()
    {
        var pairs = Run("Opcodes", "/bin/true").RawLines.Distinct().Select(line => line.Split(' ')).ToArray();

        Assert.True(pairs.Length > 30);
        Assert.Distinct(pairs.Select(pair => pair[0]));
        Assert.Distinct(pairs.Select(pair => pair[1]));
    }

    [Fact]
    public void Traces_and_blocks_have_extents() => Run("Shapes", "flow.S").Reports("""
        trace _start returned 4 4 False _start flow
        block _start direct_call 3 3 True _start flow; block direct_call returned 1 1 False direct_call flow
        trace again returned 3 3 False again flow
        block again direct_call 2 2 True again flow; block direct_call returned 1 1 False direct_call flow
        trace callee finish 2 2 False callee flow; block callee finish 2 2 False callee flow
        trace returned unreached 2 2 False returned flow; block returned unreached 2 2 False returned flow
        trace finish finish+10 4 4 False finish flow; block finish finish+10 4 4 False finish flow
        """);

    [Fact]
    public void Code_is_original_until_something_is_inserted() =>
        Run("Originality", "flow.S").Reports("stubs True version 0; True True True; False True False");

    [Fact]
    public void Every_instruction_is_offered() => Run("Executed", "flow.S").Reports(Flow);

    [Fact]
    public void The_blocks_reached_are_those_that_run()
    {
        var program = Compiler.Build("probes/actions.c");

        var reached = Run("Reached", program).Exits(0).RawLines;

        Assert.Equal(Run("Executed", program).RawLines.Distinct().Order(), reached.Distinct().Order());
    }

    [Theory]
    [InlineData(0, 1)]
    [InlineData(2, 3)]
    [InlineData(4, 8)]
    [InlineData(13, 100)]
    [InlineData(100, 1)]
    public void A_window_is_exact(int skip, int length) =>
        Run($"Executed --skip {skip} --length {length}", "flow.S").Exits(0)
            .Reports(string.Join(';', Flow.Split([';', '\n']).Skip(skip).Take(length)));

    [Fact]
    public void A_tool_can_be_narrowed_to_routines() =>
        Run("Executed --only-routine ta?l --only-routine leaf", "functions.c").Reports("tail; tail+3; leaf; leaf+4");

    [Fact]
    public void A_tool_can_be_narrowed_to_images()
    {
        var run = Run("Executed --only-image libplug*", "plugins.c").Exits(0);

        const long Near = 0x1000;
        var functions = Array.ConvertAll(run.Outcome.OutputLines, line => Convert.ToInt64(line, 16));
        var executed = Array.ConvertAll(run.RawLines, line => Convert.ToInt64(line, 16));
        Assert.Equal(2, executed.Count(functions.Contains));
        Assert.All(executed, address => Assert.Contains(functions, function => Math.Abs(address - function) < Near));
    }

    private void Describes(string tool, string program, string line) =>
        Run($"{tool} --at {line.Split(' ')[0]}", program).Exits(0).Reports(line);
}

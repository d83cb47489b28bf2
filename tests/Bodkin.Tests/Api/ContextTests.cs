namespace Bodkin.Tests.Api;

public sealed class ContextTests : ApiTest
{
    [Fact]
    public void A_context_holds_the_registers() => Run("ReadContext", "registers.S").Exits(121)
        .Reports("1 2 3 4 5 6 7 8 9 10 11 12 13 14 15; loaded loaded stack+64 0x1; 0 True stack+64");

    [Fact]
    public void After_an_instruction_a_context_points_at_the_next() =>
        Run("ContextAfter", "flow.S").Reports("return; returned");

    [Fact]
    public void A_backtrace_starts_at_the_call_s_point_though_the_routine_takes_no_context() =>
        Run("BacktraceWithoutContext", "flow.S").Reports("callee; return; returned");

    [Fact]
    public void Changes_to_a_context_take_effect() => Run("WriteContext", "registers.S").Exits(121 + (15 * 2));

    [Fact]
    public void Execution_can_go_on_elsewhere() => Run("ExecuteAt", "edits.S").Exits(30 + 8).Reports("add_eight");

    [Fact]
    public void A_saved_context_can_be_resumed() =>
        Run("Checkpoint", "registers.S").Exits(121).Reports("summing stack+64 0x7; summing stack+64 0x7");

    [Fact]
    public void Vectors_and_their_control_word_can_be_edited() =>
        Run("EditFloatingPoint", "floating.c").Prints("1.5 8 1 7f80").Reports("1.5 2.5 0x1f80");

    [Fact]
    public void The_floating_point_state_is_an_xsave_image() =>
        Run("RestoreFloatingPoint", "floating.c").Prints("1.5 2.5 -1 1f80").Reports("1.5; 0");

    [Fact]
    public void A_function_that_a_tool_calls_is_instrumented() =>
        Run("CallProgram", "functions.c").Prints("36 11 6 7 5").Reports("sum 0x8; sum 0x9; got 0x10");

    [Fact]
    public void Memory_is_read_and_written_as_far_as_the_program_could() => Run("Memory", "pages.c").Prints("xyz")
        .Reports("read 4 0; typed True 0x636261 False; text abc const null; refused False False; written True True");
}

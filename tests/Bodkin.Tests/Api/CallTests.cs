namespace Bodkin.Tests.Api;

public sealed class CallTests : ApiTest
{
    [Theory, MemberData(nameof(Tiers))]
    public void Calls_run_before_after_and_on_the_taken_branch(string tier) =>
        RunInTier(tier, "InstructionPoints", "flow.S").Exits(0).Reports("""
            before branch; taken to again; before branch; taken to again; before branch; after branch
            before direct_call; taken to callee; before return; taken to returned
            before indirect_jump; taken to finish
            """);

    [Theory, MemberData(nameof(Tiers))]
    public void The_outcome_of_a_branch_is_known_before_it(string tier) =>
        RunInTier(tier, "BranchOutcomes", "flow.S").Exits(0).Reports("""
            taken 0x1; to again; taken 0x1; to again; taken 0x0; to again
            taken 0x1; to callee; taken 0x1; to returned; taken 0x1; to finish
            """);

    [Theory, MemberData(nameof(Tiers))]
    public void Blocks_have_all_four_points(string tier) =>
        RunInTier(tier, "BlockPoints", "flow.S").Exits(0).Reports("""
            before _start; anywhere _start; taken _start
            before again; anywhere again; taken again
            before again; anywhere again; after again
            """);

    [Theory, MemberData(nameof(Tiers))]
    public void Traces_have_points(string tier) =>
        RunInTier(tier, "TracePoints", "flow.S").Exits(0).Reports("before callee; anywhere callee; taken return");

    [Theory, MemberData(nameof(Tiers))]
    public void Calls_run_by_order_and_then_as_inserted(string tier) =>
        RunInTier(tier, "Order", "flow.S").Reports(Each(Enumerable.Range(1, 7), n => $"call 0x{n}"));

    [Theory, MemberData(nameof(Tiers))]
    public void A_condition_guards_only_its_own_calls(string tier) =>
        RunInTier(tier, "IfThen", "flow.S").Exits(0).Reports("""
            odd 0x3; at again; always 0x3; always 0x2
            always 0x2; odd 0x1; at branch; always 0x1
            odd 0x1; at again; always 0x1
            """);

    [Fact]
    public void A_call_sees_what_its_condition_did() =>
        Run("CountedCondition", "loop.S").Reports("0x8 3; 0x5 6; 0x2 9");

    [Theory, MemberData(nameof(Tiers))]
    public void A_predicated_call_runs_only_if_the_instruction_does(string tier) =>
        RunInTier(tier, "Predicates", "predicates.S").Exits(6)
            .Reports("executing 0x1; ran _start; executing 0x1; ran moves; executing 0x0");

    [Theory, MemberData(nameof(Tiers))]
    public void A_predicated_call_sees_each_element_of_a_repeated_instruction(string tier) =>
        RunInTier(tier, "Elements", "predicates.S").Exits(6).Reports("""
            count 0x3; executing 0x1
            element table; first 0x1; element table+2; first 0x0; element table+4; first 0x0; left 0x0
            count 0x0; executing 0x0; left 0x0
            count 0x2; executing 0x1; element table+8; first 0x1; element table+4; first 0x0; left 0x0
            count 0x9; executing 0x1
            element text; first 0x1; element text+1; first 0x0; element text+2; first 0x0; left 0x6
            """);

    [Theory]
    [InlineData("taken invalid: .*mov")]
    [InlineData("target invalid: .*mov")]
    [InlineData("direct invalid: .*mov")]
    [InlineData("count invalid: .*mov")]
    [InlineData("late (invalid|bad argument): .*before")]
    [InlineData("after invalid: .*call.*fall")]
    [InlineData("kept invalid: .*callback")]
    [InlineData("few bad argument: .*Word")]
    [InlineData("many bad argument: .*Word")]
    [InlineData("narrowed bad argument: .*Narrow")]
    [InlineData("signed bad argument: .*Word")]
    [InlineData("value bad argument: .*Reference")]
    [InlineData("reference bad argument: .*Word")]
    [InlineData("object bad argument: .*Text")]
    [InlineData("condition bad argument: .*bool")]
    [InlineData("register bad argument: .*Vector0")]
    [InlineData("right accepted")]
    public void A_mistake_is_an_exception_that_says_why(string line) =>
        Run("Mistakes", "memory.S").Exits(0).ReportMatches($"(?im)^{line}");

    [Theory]
    [InlineData("Straight", "inline")]
    [InlineData("StaticNumber", "inline")]
    [InlineData("StaticPointer", "inline")]
    [InlineData("OwnPointer", "inline")]
    [InlineData("ConstantPointer", "inline")]
    [InlineData("Looping", "inline")]
    [InlineData("Floating", @"full call, because \w")]
    [InlineData("StaticObject", @"full call, because \w")]
    [InlineData("StaticArray", @"full call, because \w")]
    [InlineData("ThreadStatic", @"full call, because \w")]
    [InlineData("Closure", @"full call, because \w")]
    [InlineData("Handle", @"full call, because \w")]
    [InlineData("Collect", @"full call, because \w")]
    public void Explain_gives_each_routine_s_tier_and_the_reason(string routine, string verdict) =>
        Run("Tiers --explain", "flow.S").Outcome.ExpectErrorMatch($@"(?m)^bodkin: (\S*\W)?{routine}: {verdict}");

    [Fact]
    public void Inlined_routines_of_every_shape_do_what_they_do_when_called()
    {
        var run = Run("Twins --explain", "/bin/ls -l /usr").Exits(0).ReportMatches(@"\Aalike \d{5,}\z");
        Assert.All(
            ["IsChosen", "Fields", "Choices", "Loops", "Arithmetic", "Vectors", "Narrow", "Atomics"],
            routine => run.Outcome.ExpectErrorMatch($"(?m)^bodkin: {routine}: inline"));
    }

    [Fact]
    public void Every_tier_counts_alike_while_objects_move() =>
        Run("Tiers", "flow.S").Exits(0).Reports("16 16 16 16 16 16 16; 16 16 16 16 16 16");

    [Theory]
    [InlineData("OwnHandle")]
    [InlineData("StaticHandle")]
    [InlineData("StaticStruct")]
    [InlineData("ReadOnlyObject")]
    [InlineData("Instance")]
    public void A_routine_that_reaches_an_object_is_a_full_call(string routine) =>
        Run("Disguises --explain", "flow.S").Reports("16 16 16 16 16")
            .Outcome.ExpectErrorMatch($@"(?m)^bodkin: (\S*\W)?{routine}: full call");
}

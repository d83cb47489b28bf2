using Bodkin.Tests.Behaviour;
using Bodkin.Tests.Sequences;

namespace Bodkin.Tests.Api;

/// <summary>The engine's own test programs, under tools that use the API everywhere.</summary>
public sealed class TransparencyTests : ApiTest
{
    private static readonly string[] Tools =
        ["EveryArgument", "EveryOperand", "EveryEvent", "EveryContext", "EveryShape", "EveryVector", "EveryFault"];

    /// <summary>The programs that check their exact state, and are quick.</summary>
    public static MatrixTheoryData<string, string> ProgramsAndTools => new(
        BehaviourProgram.Names.Where(name => name.Split('/')[0] is "faults" or "registers" or "segments"), Tools);

    [Theory]
    [InlineData(Placement.Near, false)]
    [InlineData(Placement.Far, true)]
    public void Generated_sequences_end_in_the_native_state(Placement placement, bool writable) =>
        Assert.All(Tools, new Comparison(new Layout(placement, writable), seed: 7).ExpectNativeResults);

    [Theory]
    [MemberData(nameof(ProgramsAndTools))]
    public void A_program_passes(string program, string tool) => BehaviourProgram.Named(program).ExpectPassUnder(tool);

    [Fact]
    public void The_condition_that_uses_a_vector_is_inlined() =>
        Assert.Contains("Toggle: inline", Run("EveryVector --explain", "/bin/true").Exits(0).Outcome.Error);

    [Fact]
    public void Thousands_of_a_real_program_s_instructions_are_known_not_to_fault() =>
        Run("EveryFault", "/bin/true").Exits(0).ReportMatches(@"^\d{4,}$");

    [Fact]
    public void A_tool_s_thread_takes_none_of_the_program_s_signals() =>
        BehaviourProgram.Named("signals/accepted_without_handler.c").ExpectPassUnder("OwnThread");

    [Fact]
    public void Every_branch_of_a_real_program_goes_where_its_arguments_say() =>
        Assert.Matches(@"\A\d{5,} 0\z", Run("Predictions", "/bin/ls -l /usr").Exits(0).RawLines.Single());
}

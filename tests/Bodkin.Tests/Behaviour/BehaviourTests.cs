namespace Bodkin.Tests.Behaviour;

public sealed class BehaviourTests
{
    private const int SoakRepetitions = 200;

    public static TheoryData<string> Programs => [.. BehaviourProgram.Names];

    public static MatrixTheoryData<string, string> ProgramsAndTools =>
        new(BehaviourProgram.Names, BehaviourProgram.Tools);

    public static TheoryData<string> RacyPrograms =>
        [.. BehaviourProgram.Names.Where(name => BehaviourProgram.Named(name).IsRacy)];

    [Theory]
    [MemberData(nameof(Programs))]
    public void A_program_passes_natively(string program) => BehaviourProgram.Named(program).ExpectPassNatively();

    [Theory]
    [MemberData(nameof(ProgramsAndTools))]
    public void A_program_passes_translated(string program, string tool) =>
        BehaviourProgram.Named(program).ExpectPassUnder(tool);

    [Theory]
    [MemberData(nameof(Programs))]
    public void A_program_passes_with_paired_calls(string program) =>
        BehaviourProgram.Named(program).ExpectPassUnder("run", Product.PairedCalls);

    [Theory]
    [MemberData(nameof(Programs))]
    public void A_program_passes_with_the_code_for_the_other_vendor_s_processors(string program)
    {
        BehaviourProgram.Named(program).ExpectPassUnder("run", Product.OtherVendor);
        BehaviourProgram.Named(program).ExpectPassUnder("fullcall", [.. Product.OtherVendor, .. Product.PairedCalls]);
    }

    [Theory]
    [Trait("Category", "Soak")]
    [MemberData(nameof(RacyPrograms))]
    public void A_racy_program_passes_every_time(string program)
    {
        var tools = BehaviourProgram.Tools;
        for (var repetition = 0; repetition < SoakRepetitions; repetition++)
        {
            BehaviourProgram.Named(program).ExpectPassUnder(
                tools[repetition % tools.Length], repetition % 2 == 0 ? [] : Product.PairedCalls);
        }
    }
}

namespace Bodkin.Tests.Api;

public sealed class EditingTests : ApiTest
{
    [Theory]
    [InlineData("RewriteToRegister", 100 + 2 + 4 + 8)]
    [InlineData("RewriteComputed", 1 + 100 + 4 + 8)]
    [InlineData("Delete", 1 + 4 + 8)]
    [InlineData("Emulate", ((1 + 2) * 10) + 8)]
    [InlineData("JumpDirectly", 1 + 8)]
    [InlineData("JumpIndirectly", 1 + 2 + 8)]
    public void An_edit_changes_the_result(string tool, int result) => Run(tool, "edits.S").Exits(result);

    [Fact]
    public void Each_operand_that_says_so_can_be_rewritten() => Run("RewriteAll", "/bin/echo hello").Prints("hello");

    [Theory, MemberData(nameof(Tiers))]
    public void A_jump_can_be_conditional(string tier) =>
        RunInTier(tier, "JumpIf", "loop.S").Exits(0).Reports(Each([10, 8, 6, 4, 2], n => $"stored 0x{n:x}"));

    [Fact]
    public void A_version_lasts_until_it_is_switched() =>
        Run("SwitchVersions", "loop.S").Exits(0).Reports("0x7; 0x6; 0x5");

    [Fact]
    public void A_block_sets_the_version_of_its_targets() =>
        Run("AlternateVersions", "loop.S").Exits(0).Reports(Each(Enumerable.Range(0, 10), n => $"{n % 3}"));

    [Theory]
    [InlineData("Reinstrument")]
    [InlineData("Reinstrument --range")]
    public void Code_is_offered_again_and_a_routine_keeps_its_calls(string tool) =>
        Run(tool, "loop.S").Exits(0).Reports("0xa; 0x9; 0x8; rounds 10");
}

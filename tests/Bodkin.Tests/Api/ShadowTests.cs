namespace Bodkin.Tests.Api;

public sealed class ShadowTests : ApiTest
{
    [Fact]
    public void Cells_follow_their_memory_and_are_reached_inline() =>
        Run("StoreCounts --explain", "shadowed.c").Exits(0)
            .Reports("1 2 1 0; 1 2 1 0; 0 0 0 0; 0 0 1 1; 0 1 2 1; 0 1 2 1")
            .Outcome.ExpectErrorMatch("CountTwo: inline");

    [Fact]
    public void Ranges_may_overlap_and_cross_granules() =>
        Run("Ranges", "shadowed.c").Exits(0)
            .Reports("""
                0 7 7 1 2 7 0 0; 0 7 7 7 1 2 7 0; 7 1 2 7 1 2 7 0; 7 1 0 0 0 0 7 0; 0 1 0 0 0 0 7 0
                used; 0; 0 0 0 0 0 0 0 0
                """);
}

namespace Bodkin.Tests.Api;

public sealed class SignatureTests : ApiTest
{
    // The steps add up to 45, the odd ones to 25, and their halves, rounded down, to 20.
    [Theory]
    [InlineData("")]
    [InlineData(" --probe")]
    public void Routines_in_C_run_in_each_tier(string mode)
    {
        var run = Run($"NativeRoutines --explain{mode}", "native_routines.c").Reports("45 25 45 20 1234567845");

        Assert.Equal(
            [
                "bodkin: add: inline",
                "bodkin: is_odd: inline",
                "bodkin: add_on_stack: leaf call, because it keeps values on the stack",
                "bodkin: add_half: full call, because it does floating-point arithmetic, or uses wide vectors",
                "bodkin: add_digits: full call, because it takes an argument on the stack",
            ],
            run.Outcome.Error.Split('\n', StringSplitOptions.RemoveEmptyEntries));
    }

    [Fact]
    public void A_native_routine_that_does_not_fit_is_refused() =>
        Run("WrongNativeRoutines", "native_routines.c").Reports("""
            double bad argument: add cannot use Double, which is neither an integer nor a pointer.
            pointer bad argument: add takes (Int32*), but is given (ref Int64).
            result bad argument: add returns Void, but here it must return bool.
            count bad argument: add cannot be an analysis routine: it has more than 64 parameters.
            """);

    // Each of the ten calls adds 1234567890, its step, and minus one.
    [Theory]
    [InlineData("")]
    [InlineData(" --probe")]
    public void Arguments_past_the_sixth_arrive_in_order(string mode) =>
        Run($"ManyParameters{mode}", "native_routines.c").Reports("1 2 3 4 5 -6 True 0x9; 12345678935");
}

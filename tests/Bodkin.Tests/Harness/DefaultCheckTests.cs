using Xunit.Sdk;

namespace Bodkin.Tests.Harness;

/// <summary>The checks that every test gets do fail. Most scripts go wrong on their first run only.</summary>
public sealed class DefaultCheckTests : ScratchTest
{
    [Theory]
    [InlineData("[ -e ran ] || { touch ran; kill -SEGV $$; }", "Expected status 0")]
    [InlineData("[ -e ran ] || { touch ran; exit 3; }", "Expected status 0")]
    [InlineData("[ -e ran ] || { touch ran; echo more; }", "Expected the native output")]
    [InlineData("[ -e ran ] && echo lost; touch ran", "Expected the native output")]
    [InlineData("[ -e ran ] && echo 1 || echo 2; touch ran", "Expected the native output")]
    [InlineData("[ -e ran ] && kill -SEGV $$; touch ran", "Expected signal Segmentation")]
    [InlineData("kill -SEGV $$", "Expected status 0")]
    public void A_program_under_a_tool_must_behave_as_natively_and_not_crash(string script, string message) =>
        ExpectRejection(Command("sh", "-c", script).Under("run").Run(), message);

    [Fact]
    public void Any_other_command_must_succeed() => ExpectRejection(Command("false").Run(), "Expected status 0");

    [Fact]
    public void The_checks_run_when_a_test_is_over()
    {
        Command("false").Run();

        Assert.Throws<FailException>(() =>
            new DefaultChecksAttribute().After(null!, (Xunit.v3.IXunitTest)TestContext.Current.Test!));
        Assert.Single(GetType().Assembly.GetCustomAttributes(typeof(DefaultChecksAttribute), inherit: false));
    }

    private static void ExpectRejection(Outcome outcome, string message)
    {
        Assert.StartsWith(message, Assert.Throws<FailException>(() => DefaultChecksAttribute.Check(outcome)).Message);
        outcome.Expect(outcome.Ending).IgnoreOutput();
    }
}

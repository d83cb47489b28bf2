using System.Text.RegularExpressions;

namespace Bodkin.Tests.Reports;

/// <summary>A report that goes to a descriptor of the shell's takes its turn with all else written there.</summary>
public sealed class InheritedStreamTests : ReportTest
{
    private string Log => File.ReadAllText(Scratch["log"]);

    [Theory]
    [InlineData("-", ">log")]
    [InlineData("-", ">>log")]
    [InlineData("/dev/stdout", ">log")]
    [InlineData("/dev/stderr", ">log 2>&1")]
    [InlineData("/dev/fd/7", ">log 7>&1")]
    [InlineData("/proc/self/fd/7", ">log 7>&1")]
    public void It_lies_between_what_is_written_before_and_after(string report, string redirection)
    {
        Command("/bin/echo", "program").Under("inscount", "-o", report)
            .InShell($$"""{ echo before; "$@"; echo after; } {{redirection}}""").Run().ExpectSuccess().ExpectOutput("");

        Assert.Matches(@"\Abefore\nprogram\nCount \d+\nafter\n\z", Log);
    }

    [Fact]
    public void Every_process_and_followed_program_writes_there()
    {
        Actions("work fork work work exec work work work").Under("inscount", "--follow-exec", "-o", "-")
            .InShell("""{ "$@"; echo after; } >log""").Run().ExpectSuccess().ExpectOutput("");

        Assert.Matches(@"\ACount 2\d{6}\nCount 3\d{6}\nCount 1\d{6}\nafter\n\z", Log);
        Assert.Equal(["log"], Scratch.Files());
    }

    [Fact]
    public void A_followed_program_does_not_report_into_its_own_standard_output()
    {
        var output = Command("/bin/sh", "-c", "/bin/echo text >log; true")
            .Under("inscount", "--follow-exec", "-o", "-").Run().ExpectSuccess().Output;

        Assert.Equal("text\n", Log);
        Assert.InRange(Regex.Count(output, @"(?m)^Count \d+$"), 2, 3);
    }

    [Fact]
    public void A_report_of_a_saved_profile_takes_its_turn_too()
    {
        var database = Repository.Program("profiles/version-1.bkdb");
        var report = Bodkin("report", database).ExpectSuccess().Output;

        Command(Product.Bodkin, "report", database, "-o", "/dev/stderr")
            .InShell("""{ echo before; "$@"; echo after; } >log 2>&1""").Run().ExpectSuccess();

        Assert.Equal($"before\n{report}after\n", Log);
    }

    [Theory]
    [InlineData("7>&-")]
    [InlineData("7</dev/null")]
    public void A_descriptor_that_cannot_be_written_is_refused(string redirection) =>
        Actions("pid").Under("inscount", "-o", "/dev/fd/7").InShell($"""exec "$@" {redirection}""").Run()
            .ExpectError(Product.OwnFailure, "/dev/fd/7", "bad file").ExpectOutput("");
}

using System.Globalization;
using System.Text.RegularExpressions;
using System.Xml.Linq;

namespace Bodkin.Tests.CommandLine;

public sealed class UsageTests : ScratchTest
{
    [Fact]
    public void The_first_example_prints_42_and_writes_a_count()
    {
        Bodkin("inscount", "--", "/usr/bin/python3", "-c", "print(6*7)")
            .ExpectSuccess().ExpectOutput("42\n").ExpectErrorMatch(@"\A\z");

        Assert.Equal(["inscount.out"], Scratch.Files());
        Assert.InRange(Product.ReadCount(Scratch["inscount.out"]), 1_000_000, 1_000_000_000);
    }

    [Fact]
    public void Run_adds_no_output_and_no_file()
    {
        ExpectNativeBehaviour(Command("/bin/echo", "hello")).ExpectOutput("hello\n");

        Assert.Empty(Scratch.Files());
    }

    [Fact]
    public void Version_is_that_of_the_build()
    {
        var settings = XDocument.Load(Path.Combine(Repository.Root, "Directory.Build.props"));

        Bodkin("--version").ExpectSuccess().ExpectOutput($"bodkin {settings.Descendants("Version").Single().Value}\n");
    }

    [Theory]
    [InlineData("--help", "run inscount --version")]
    [InlineData("help deadspy", "--save --pid")]
    [InlineData("run --help", "--stats --follow-exec --cache-size")]
    [InlineData("inscount --help", "-o --stats --follow-exec --cache-size --rep-iterations")]
    public void Help_lists_the_choices_and_shows_an_example(string arguments, string choices)
    {
        var help = Bodkin(arguments.Split(' ')).ExpectSuccess().Output;

        Assert.All(choices.Split(' '), choice => Assert.Matches($@"(?<![\w-]){choice}\b", help));
        Assert.Matches(@"(?is)example.*bodkin \w+ .*-- \S", help);
    }

    [Theory]
    [InlineData("inscuont -- /bin/echo", "inscuont", "inscount")]
    [InlineData("rn -- /bin/echo", "rn", "run")]
    [InlineData("run --stat -- /bin/echo", "--stat", "--stats")]
    [InlineData("inscount --rep-iteration -- /bin/echo", "--rep-iteration", "--rep-iterations")]
    [InlineData("inscount --folow-exec -- /bin/echo", "--folow-exec", "--follow-exec")]
    public void A_misspelling_gets_a_suggestion(string arguments, string mistake, string suggestion) =>
        Bodkin(arguments.Split(' '))
            .ExpectError(Product.UsageError, $@"{mistake}\b", $@"Did you mean '{suggestion}'\?").ExpectOutput("");

    [Theory]
    [InlineData("run", "program")]
    [InlineData("inscount --", "program")]
    [InlineData("inscount -o", "-o")]
    [InlineData("run -o report -- /bin/echo", "-o")]
    [InlineData("run --rep-iterations -- /bin/echo", "--rep-iterations")]
    [InlineData("run --stats=1 -- /bin/echo", "--stats takes no value")]
    [InlineData("inscount ls -l", "-- ls")]
    [InlineData("run --cache-size 0 -- /bin/echo", "--cache-size")]
    [InlineData("run --cache-size large -- /bin/echo", "--cache-size")]
    public void A_usage_error_names_its_cause_and_starts_nothing(string arguments, string cause)
    {
        Bodkin(arguments.Split(' ')).ExpectError(Product.UsageError, cause).ExpectOutput("");

        Assert.Empty(Scratch.Files());
    }

    [Theory]
    [InlineData("inscount -o report.JSON", "{")]
    [InlineData("inscount -o report.json --format text", "Count ")]
    [InlineData("inscount -o report.html", "Count ")]
    [InlineData("profile -o report.html", "<!DOCTYPE html")]
    public void The_ending_of_the_report_s_name_can_pick_its_format(string arguments, string start)
    {
        Bodkin([.. arguments.Split(' '), "--", "/bin/true"]).ExpectSuccess();

        var report = File.ReadAllText(Scratch[Scratch.Files().Single()]);
        Assert.StartsWith(start, report, StringComparison.OrdinalIgnoreCase);
    }

    [Fact]
    public void A_dash_for_the_report_is_standard_output() =>
        Assert.Matches(@"\Ahello\nCount \d+\n\z", Bodkin("inscount", "-o", "-", "--", "/bin/echo", "hello").Output);

    [Fact]
    public void No_arguments_is_a_usage_error() => Bodkin().Expect(Ending.Exit(Product.UsageError));

    [Fact]
    public void Words_after_the_separator_belong_to_the_program() =>
        ExpectNativeBehaviour(Command(Probes.ShowStart, "--help", "--version", "--", "-o", "@file", "[suggest]"));

    [Fact]
    public void Stats_go_to_stderr()
    {
        var outcome = Bodkin("run", "--stats", "--", "/bin/echo", "hello").ExpectSuccess().ExpectOutput("hello\n");

        outcome.ExpectErrorMatch(@"(?m)^bodkin: translation time \d+(\.\d+)? ms$");
        Assert.InRange(Statistic(outcome, "traces"), 100, Statistic(outcome, "cache bytes"));
        Assert.Equal(0, Statistic(outcome, "cache flushes"));
    }

    [Fact]
    public void A_small_cache_is_flushed_and_the_program_carries_on()
    {
        var python = Command("/usr/bin/python3", "-c", "import decimal, json; print(json.dumps([6 * 7]))");

        var outcome = python.Under("inscount", "--stats", "--cache-size", "1").Run().ExpectSuccess();

        Assert.NotEqual(0, Statistic(outcome.ExpectOutput("[42]\n"), "cache flushes"));
    }

    private static long Statistic(Outcome outcome, string name)
    {
        var pattern = $@"(?m)^bodkin: {name} (\d+)$";
        var match = Regex.Match(outcome.ExpectErrorMatch(pattern).Error, pattern);
        return long.Parse(match.Groups[1].Value, CultureInfo.InvariantCulture);
    }
}

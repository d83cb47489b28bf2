using System.Text.RegularExpressions;
using Bodkin.Tests.Sequences;
using Iced.Intel;

namespace Bodkin.Tests.Contexts;

/// <summary>The profilers of memory, on programs whose waste is known by construction.</summary>
public sealed class WasteTests : ProfilerTest
{
    private const int Approximate = 1;

    private static string Strides => Compiler.Build("tools/strides.S");

    private static string Special
    {
        get
        {
            Assert.SkipUnless(HostCpu.Has(CpuidFeature.AVX), "The CPU lacks AVX.");
            return Compiler.Build("contexts/special_accesses.S");
        }
    }

    [Theory]
    [InlineData("deadspy", "#deads", "GrandTotalWrites = 131072", "GrandTotalDead = 65536 = 5.000000e+01%")]
    [InlineData("redspy", " Total redundant bytes = 100.000000 %", "======= (50.000000) % ======")]
    [InlineData("loadspy", "TotalBytesLoad: 32768", "RedundantBytesLoad: 16384 50.00")]
    [InlineData("loadspy", "ApproxRedundantBytesLoad: 0 0.00")]
    public void A_text_report_has_the_lines_of_CCTLib(string tool, params string[] expected) =>
        Assert.Subset(Before("#eof", Lines(tool, Strides)).ToHashSet(), expected.ToHashSet());

    [Fact]
    public void Deadspy_knows_masks_and_the_structures_of_system_calls()
    {
        var report = Profile("deadspy", Special);

        Assert.Equal((0, 8, 8), (report.FoundIn("near_doubles"), report.FoundIn("masked"), report.FoundIn("vectored")));
    }

    [Fact]
    public void Redspy_tallies_near_values_apart_and_survives_faults()
    {
        var report = Profile("redspy", Special);

        Assert.Equal((0, 8), (report.FoundIn("near_doubles"), report.Total("approximately redundant bytes")));
        Assert.Equal((8, 0), (report.FoundIn("masked"), report.FoundIn("faulting")));
    }

    [Fact]
    public void Loadspy_tallies_floating_point_apart_and_survives_faults()
    {
        var report = Profile("loadspy", Special);

        Assert.Equal((0, 8), (report.FoundIn("near_doubles"), report.FoundIn("near_doubles", Approximate)));
    }

    [Fact]
    public void The_waste_of_all_threads_adds_up() =>
        Assert.Equal(4 * 8 * 99999, OwnWaste(Profile("deadspy", Work, "threads", "100000")));

    [Fact]
    public void An_exec_that_fails_changes_no_count() =>
        Assert.Equal(2 * 8 * 999, OwnWaste(Profile("deadspy", Work, "failed-exec", "1000")));

    [Theory]
    [InlineData("")]
    [InlineData("--only-routine overwrite")]
    [InlineData("--sample-on 1000 --sample-off 10007")]
    public void A_write_is_not_dead_because_its_read_went_unmeasured(string options)
    {
        var report = Profile($"deadspy {options}", Work, "useful", "300000");

        Assert.InRange(report.Total("written bytes"), 100000, long.MaxValue);
        Assert.DoesNotContain(report.Findings(), finding => finding.First[0].Function == "overwrite");
    }

    [Theory]
    [InlineData("profile")]
    [InlineData("datacentric")]
    [InlineData("deadspy")]
    [InlineData("redspy")]
    [InlineData("loadspy")]
    public void Sampling_measures_the_share_that_is_asked_for(string tool)
    {
        var (total, whole) = tool switch
        {
            "profile" => ("instructions", 81927),
            "datacentric" => ("accesses", 20480),
            "loadspy" => ("loaded bytes", 32768),
            _ => ("written bytes", 131072),
        };

        var report = Profile($"{tool} --sample-on 200 --sample-off 600", Strides);

        Assert.InRange(report.Total(total), whole * 0.22, whole * 0.28);
        Assert.Contains("Sampled", Assert.Single(report.Notes));
    }

    [Fact]
    public void The_walk_of_the_manual_finds_the_dead_write_and_the_fix_removes_it()
    {
        File.WriteAllText(Scratch["words"], string.Concat(Enumerable.Repeat("stop pots tops and more\n", 200)));

        var before =
            string.Join('\n', Lines("deadspy --top 1 --save db", Compiler.Build("contexts/anagrams.c"), "words"));
        var after = Profile("deadspy", Compiler.Build("contexts/anagrams.c", "-DFIXED"), "words");

        Assert.Matches(@"GrandTotalDead = \d+ = 9\.[6-9]\d+e\+01%", before);
        Assert.Equal(2, Regex.Count(before, @"(?m):make_key:.*anagrams\.c:19$"));
        Assert.Contains(Regex.Match(before, "GrandTotalDead.*").Value, Bodkin("report", "db").ExpectSuccess().Output);
        Assert.InRange(
            after.Total("dead bytes"), 0, Number(Regex.Match(before, @"Dead = (\d+)").Groups[1].Value) / 100);
    }

    [Theory]
    [InlineData("deadspy", "control_flow/coroutines_and_longjmp.c")]
    [InlineData("deadspy", "faults/rep_faults_half_way.c")]
    [InlineData("redspy", "signals/interrupts_rep.c")]
    [InlineData("redspy", "faults/handler_repairs_memory_and_retries.c")]
    [InlineData("loadspy", "faults/load_and_store_show_exact_state.c")]
    [InlineData("datacentric", "processes/spawn_and_popen.c")]
    [InlineData("profile", "signals/handlers_return_out_of_order.c")]
    [InlineData("profile", "faults/stack_overflow_reaches_alternate_stack.c")]
    public void The_program_runs_unchanged(string tool, string program) =>
        Under(tool, Compiler.Build($"behaviour/{program}")).Run().ExpectSuccess().ExpectOutput("PASS\n");

    private static long OwnWaste(ProfileReport report) => report.Findings()
        .Where(finding => finding.First[0].Function == "waste" && finding.First.SequenceEqual(finding.Second))
        .Sum(finding => finding.Amount);
}

using Bodkin.Profiles;
using CsCheck;

namespace Bodkin.UnitTests.Profiles;

public sealed class ModelTests
{
    private static readonly Gen<Profile> Profiles = Gen.Int.Select(Examples.Random);

    [Fact]
    public void An_inclusive_value_is_the_sum_over_all_paths_through_a_context() => Seeded.Check(Profiles, profile =>
    {
        (ContextTree tree, Metric cost) = (profile.Contexts, profile.Metrics[0]);
        Assert.All(tree.Handles, handle => Assert.Equal(
            tree.Handles.Where(other => tree.PathOf(other).Contains(handle)).Sum(other => cost[other]),
            cost.Inclusive(handle)));
    }, cases: 100);

    [Fact]
    public void A_merge_adds_up_by_path_wherever_the_module_was() => Seeded.Check(Profiles.Array[1, 5], profiles =>
    {
        var merger = new Merger("test");
        profiles.ForEach(merger.Add);
        Assert.Equal(Sums(profiles.SelectMany(Amounts)), Amounts(merger.Result).ToDictionary());
        Assert.Single(merger.Result.Modules);

        static IEnumerable<(string, long)> Amounts(Profile profile)
        {
            return profile.Contexts.Handles.Select(handle => (PathOf(handle), profile.Metrics[0][handle])).Concat(
                profile.Findings[0].Ranked().Select(
                    pair => ($"{PathOf(pair.Subject.First)} | {PathOf(pair.Subject.Second)}", pair.Amounts[0])));

            string PathOf(uint handle) => string.Join(' ', Steps(profile, handle).Select(step => step.Offset));
        }
    }, cases: 200);

    [Fact]
    public void A_merge_adds_up_totals_histograms_and_objects()
    {
        var merger = new Merger("deadspy");
        merger.Add(Examples.Small());
        merger.Add(Examples.Small());
        Profile sum = merger.Result;
        Assert.Equal([3200, 800], sum.Totals.Select(total => total.Value));
        Assert.Equal([2, 0, 6, 0], Assert.Single(sum.Histograms).Bins);
        Finding heap = sum.Findings[1].Ranked().First();
        Assert.Equal([10, 12], heap.Amounts);
        Assert.Equal(11, sum.Contexts.LocationOf(heap.Subject.Data!.Allocation).Line);
        Assert.Equal((2, 1), (sum.Processes.Count, sum.Notes.Count));
        Assert.Contains("11 | memset(p, 0, n);", sum.Show(ReportFormat.Text));
    }

    [Fact]
    public void Different_builds_of_a_module_are_kept_apart_with_a_note()
    {
        var merger = new Merger("test");
        foreach (string build in (string[])["01", "02", "01"])
        {
            var profile = new Profile("test");
            var function = new ProfileFunction(new ProfileModule("/app", build, 0), 0, "main");
            profile.Contexts.Add(1, 0, profile.Contexts.AddLocation(new Location(function, 0)));
            merger.Add(profile);
        }

        Assert.Equal(2, merger.Result.Contexts.Handles.Count);
        Assert.Contains("different builds of /app", Assert.Single(merger.Result.Notes));
    }

    [Fact]
    public void Folded_stacks_add_up_by_function_and_keep_their_sums_when_cut() => Seeded.Check(Profiles, profile =>
    {
        foreach (int depth in (int[])[1, 3, int.MaxValue])
        {
            Metric cost = profile.Metrics[0];
            var expected = Sums(profile.Contexts.Handles.Where(handle => cost[handle] != 0).Select(handle =>
            {
                string[] names = [.. Steps(profile, handle).Reverse().Select(step => step.Function.Name)];
                string[] shown = names.Length <= depth ? names : [.. names[..depth], "[truncated]", names[^1]];
                return (string.Join(';', shown), cost[handle]);
            }));
            string folded = profile.Show(ReportFormat.Folded, new ReportOptions { Depth = depth });
            Assert.Equal(
                expected.Select(stack => $"{stack.Key} {stack.Value}").Order(),
                folded.Split('\n', StringSplitOptions.RemoveEmptyEntries).Order());
        }
    }, cases: 200);

    [Fact]
    public void A_path_of_100000_steps_works_everywhere()
    {
        const int Depth = 100_000;
        Profile profile = Examples.Read(Examples.Shaped(Depth, i => i - 1, i => i % 2).Stored());
        Assert.Equal(Depth, profile.Metrics[0].Inclusive(1));
        var path = new StringWriter();
        profile.PrintPath(path, Depth);
        Assert.Equal(Depth, path.ToString().Count(next => next == '\n'));
        Assert.All(
            Enum.GetValues<ReportFormat>(), format => Assert.InRange(profile.Show(format).Length, 100, 200 * Depth));
        Assert.Contains($";[truncated];f0 {(Depth - 1000) / 2}\n", profile.Show(ReportFormat.Folded));

        // Recursion does not count a function's cost twice.
        Assert.Matches($@"\n +{Depth / 2} +50.00% +{Depth}  f1 \(app\)\n", profile.Show(ReportFormat.Text));
    }

    [Fact]
    public void Text_has_the_totals_then_the_pairs_largest_first_with_their_source()
    {
        Assert.Contains(
            """
            GrandTotalWrites = 1600
            GrandTotalDead = 400 = 2.500000e+01%

            ## Distances
             0 1.000000e+00 (25.00%)    1 at 0
             1 0.000000e+00 (0.00%)     0 at 1
             2 3.000000e+00 (75.00%)    3 at 2-3

            ## Dead writes: the largest 1 of 2

            300 = 7.500000e+01
            4000000000:0x7f0000009000:rep stosb:memset::0
            10:0x555500001004:call 0x9000:main:/work/app.c:11
                  11 | memset(p, 0, n);
            0:0x0::Truncated call path (due to deep call chain)::0
            ***********************
            20:0x555500001100:mov [rdi],eax:put:/work/app.h:7
                   7 | *p = i;
            20:0x555500001100:(inlined call):fill:/work/app.c:3
            11:0x555500001010:call 0x1100:main:/work/app.c:12
            """,
            Examples.Small().Show(ReportFormat.Text, new ReportOptions { Top = 1, Depth = 2 }));
    }

    [Fact]
    public void Pairs_on_the_same_lines_are_ranked_as_one()
    {
        var profile = new Profile("test") { Findings = { new Findings("Pairs", "bytes") } };
        var function = new ProfileFunction(ProfileModule.None, 0, "f");
        foreach (var (handle, line, bytes) in ((uint, int, long)[])[(1, 5, 30), (2, 5, 40), (3, 6, 50)])
        {
            int place = profile.Contexts.AddLocation(new Location(function, handle) { File = "f.c", Line = line });
            profile.Contexts.Add(handle, 0, place);
            profile.Findings[0].Add(new Subject(handle, handle), bytes);
        }

        Assert.Contains("## Pairs: 2\n\n70 bytes (58.33%)\nFirst:\n2:0x2::f:f.c:5\n", profile.Show(ReportFormat.Text));
        Assert.Equal("f 120\n", profile.Show(ReportFormat.Folded));
        Assert.True(profile.Contexts.IsSameSourceLine(1, 2));
        Assert.False(profile.Contexts.IsSameSourceLine(2, 3));
    }

    private static IEnumerable<Location> Steps(Profile profile, uint handle) =>
        profile.Contexts.PathOf(handle).Select(profile.Contexts.LocationOf);

    private static Dictionary<string, long> Sums(IEnumerable<(string Key, long Amount)> amounts) =>
        amounts.GroupBy(each => each.Key).ToDictionary(same => same.Key, same => same.Sum(each => each.Amount));
}

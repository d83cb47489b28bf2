using static Bodkin.Tests.Profiles.ProfileJson;

namespace Bodkin.Tests.Profiles;

/// <summary><c>--save</c>, <c>bodkin report</c> and <c>bodkin merge</c>.</summary>
public sealed class SavingTests : ScratchTest
{
    private const long DeadInRound = 8000;

    private static string Waste => Compiler.Build("profiles/waste.c", "-g");

    private static string Stored => Repository.Program("profiles/version-1.bkdb");

    [Fact]
    public void A_report_needs_neither_the_program_nor_its_source()
    {
        File.Copy(Repository.Program("profiles/waste.c"), Scratch["gone.c"]);
        Command("gcc", "-O2", "-g", "-o", "gone", "gone.c").Run().ExpectSuccess();
        Bodkin("deadspy", "--save", "new/db", "--", "./gone", "3").ExpectSameAs(Command("./gone", "3").Run());
        Command("rm", "gone", "gone.c").Run().ExpectSuccess();
        var report = Bodkin("report", "new/db").ExpectOutput(File.ReadAllText(Scratch["deadspy.out"])).Output;
        Assert.Matches(@"\n24000 = .*\n.*:clear:.*gone.c:14\n +14 \| table\[i\] = 0;\n", report);
    }

    [Fact]
    public void Forked_and_followed_processes_have_a_database_each_and_a_later_run_replaces_all()
    {
        Bodkin("deadspy", "--follow-exec", "--save", "db", "--", Waste, "2", "fork").ExpectSuccess();
        Assert.Matches(@"^profile\.(\d+)\.1\.bkdb profile\.\1\.bkdb profile\.bkdb$", NamesIn("db"));
        Assert.All(Directory.GetFiles(Scratch["db"]), file => Assert.Equal([2 * DeadInRound], Wasted(file)));
        Assert.Equal(6 * DeadInRound, Wasted("db").Sum());

        Bodkin("deadspy", "--save", "db", "--", Waste, "1").ExpectSuccess();
        Assert.Equal([DeadInRound], Wasted("db"));
    }

    [Fact]
    public void A_later_run_removes_the_drafts_of_killed_ones_and_no_others()
    {
        const int NoProcess = int.MaxValue;
        Directory.CreateDirectory(Scratch["db"]);
        Draft($".{Environment.MachineName}.{NoProcess}.draft");
        File.SetLastWriteTime(Draft(".elsewhere.1.draft"), DateTime.Now.AddDays(-2));
        string[] kept =
        [
            Draft($".{Environment.MachineName}.{NoProcess - 1}.draft"),
            Draft($".{Environment.MachineName}.{Environment.ProcessId}.draft"),
            Draft(".elsewhere.2.draft"),
            Draft(".notes.draft"),
        ];
        using var writerInAnotherNamespace = File.Open(kept[0], FileMode.Open, FileAccess.Write, FileShare.None);

        Bodkin("deadspy", "--save", "db", "--", Waste, "1").ExpectSuccess();

        Assert.Equal(kept.Order(), Directory.GetFiles(Scratch["db"], "*.draft").Order());

        string Draft(string name)
        {
            File.WriteAllText(Scratch[$"db/{name}"], "half");
            return Scratch[$"db/{name}"];
        }
    }

    [Fact]
    public void Runs_merge_by_module_and_offset_with_progress()
    {
        Bodkin("deadspy", "--save", "a", "--", Waste, "2").ExpectSuccess();
        Bodkin("deadspy", "--save", "b", "--", Scratch.WriteExecutable("moved", File.ReadAllBytes(Waste)), "5");
        Bodkin("merge", "a", "b", "-o", "both").ExpectSuccess().ExpectErrorMatch("1 of 2.*\n.*2 of 2");
        Assert.Equal([7 * DeadInRound], Wasted("both"));
        Assert.Equal(Dead("a") + Dead("b"), Dead("both"));

        Assert.Empty(Bodkin("merge", "--quiet", "-o=more", "both", "a").ExpectSuccess().Error);
        Assert.Equal([9 * DeadInRound], Wasted("more"));
        var shown = Command(Product.Bodkin, "merge", "a", "b", "-o", "both").InTerminal().Run().ExpectSuccess().Output;
        Assert.Contains("1 of 2 databases\rbodkin: merged 2 of 2", shown);

        long Dead(string database) => Report(database).Total("dead bytes");
    }

    [Theory]
    [InlineData("self,vader", 4)]
    [InlineData("self,tcp", 2)]
    public void Each_MPI_rank_has_a_database_and_a_report_and_they_merge(string transports, int ranks)
    {
        string[] launcher =
        [
            "mpirun.openmpi", "-n", $"{ranks}", "--oversubscribe", "--bind-to", "none", "--allow-run-as-root",
            "--mca", "pml", "ob1", "--mca", "btl", transports, "--mca", "btl_tcp_if_include", "lo",
            "--mca", "oob_tcp_if_include", "lo", "--mca", "plm", "isolated", "--mca", "mtl", "^ofi,psm,psm2",
            "--mca", "osc", "sm,pt2pt", "--mca", "mpi_yield_when_idle", "1",
        ];
        var rounds = ranks * (ranks + 1) / 2;
        var program = Compiler.Build("profiles/ranks.c", "-g");

        // Open MPI's own start has half a million contexts, which would take most of the time.
        var run = Command(Product.Bodkin, "deadspy", "--only-image", "ranks", "--save", "db", "--", program)
            .Behind(launcher).WithVariables($"TMPDIR={Scratch.Folder}");
        (run with { TimeLimit = TimeSpan.FromMinutes(4) }).Run().ExpectSuccess().ExpectOutput($"{rounds} rounds\n");

        var names = Enumerable.Range(0, ranks).Select(rank => $"rank-{rank}").ToArray();
        Assert.Equal(string.Join(' ', names.Select(name => $"{name}.bkdb")), NamesIn("db"));
        Assert.Equal(names.Select(name => $"deadspy.out.{name}"), Scratch.Files("deadspy.out*"));
        Assert.Equal([2 * DeadInRound], Wasted("db/rank-1.bkdb"));
        Bodkin("merge", "db", "-o", "all").ExpectSuccess();
        Assert.Equal([rounds * DeadInRound], Wasted("all"));
        Assert.Contains($"# The sum of {ranks} processes.", Bodkin("report", "all", "--top", "1").Output);
    }

    [Theory]
    [InlineData("PMI_RANK=3", "rank-3.bkdb")]
    [InlineData("SLURM_PROCID=1 SLURM_STEP_NUM_TASKS=2", "rank-1.bkdb")]
    [InlineData("SLURM_PROCID=0", "profile.bkdb")]
    [InlineData("PMI_RANK=../3", "profile.bkdb")]
    public void Other_launchers_give_ranks_too(string variables, string name)
    {
        Command(Product.Bodkin, "profile", "--save", "db", "--", "true").WithVariables(variables.Split(' '))
            .Run().ExpectSuccess();
        Assert.Equal(name, NamesIn("db"));
    }

    [Theory]
    [InlineData("truncate -s 300 db/b.bkdb", "db/b.bkdb: .*truncated: it has 300 of its")]
    [InlineData(": > db/b.bkdb", "truncated")]
    [InlineData(@"printf '\7' | dd of=db/b.bkdb bs=1 seek=8 conv=notrunc", "newer than this Bodkin.* version 7")]
    [InlineData("printf xx | dd of=db/b.bkdb bs=1 seek=99 conv=notrunc", "damaged: a checksum")]
    [InlineData("echo text > db/b.bkdb", "not a database")]
    [InlineData("rm db/*", "db: it holds no database")]
    [InlineData("rm -r db", "db: No such file")]
    public void A_bad_database_is_refused_with_the_reason_and_nothing_is_lost(string damage, string reason)
    {
        Command(Stored).InShell($"mkdir db; cat $1 > db/a.bkdb; cat $1 > db/b.bkdb; echo old > old; {damage}")
            .Run().ExpectSuccess();
        Bodkin("report", "db", "-o", "old").ExpectError(Product.OwnFailure, reason);
        Bodkin("merge", "db", "-o", "all", "--quiet").ExpectError(Product.OwnFailure, reason);
        Assert.Equal("old\n", File.ReadAllText(Scratch["old"]));
        Assert.False(File.Exists(Scratch["all/profile.bkdb"]));
    }

    [Fact]
    public void A_report_that_cannot_be_written_does_not_lose_the_database()
    {
        Bodkin("profile", "-o", "/dev/full", "--save", "db", "--", "/bin/true").ExpectError(Product.OwnFailure, "full");

        Assert.Contains("instructions", Bodkin("report", "db").ExpectSuccess().Output);
    }

    [Theory]
    [InlineData("report", "name a folder")]
    [InlineData("report db --fromat html", "did you mean '--format'")]
    [InlineData("report db --format htlm", "did you mean 'html'")]
    [InlineData("report db --top -1", "must be from 0")]
    [InlineData("report db -o", "needs a value")]
    [InlineData("report db --metric time", "no metric 'time'.*'instructions', 'calls'")]
    [InlineData("report db -o db/profile.bkdb", "would overwrite")]
    [InlineData("report db ./db/profile.bkdb", "twice")]
    [InlineData("merge db", "-o DIR")]
    [InlineData("merge db -o db", "would overwrite")]
    [InlineData("merge db -o ranks", "holds other databases")]
    public void A_mistake_in_the_arguments_is_named(string words, string message)
    {
        Command(Stored).InShell("mkdir db ranks; cp $1 db/profile.bkdb; cp $1 ranks/rank-0.bkdb").Run().ExpectSuccess();
        Bodkin(words.Split(' ')).ExpectError(Product.UsageError, message);
        Assert.Equal(File.ReadAllBytes(Stored), File.ReadAllBytes(Scratch["db/profile.bkdb"]));
        Assert.Contains($"Usage: bodkin {words.Split(' ')[0]}", Bodkin([.. words.Split(' '), "--help"]).Output);
    }

    [Fact]
    public void The_databases_of_different_tools_do_not_merge()
    {
        Bodkin("profile", "--save", "db", "--", "true").ExpectSuccess();
        Bodkin("merge", "--quiet", "db", Stored, "-o", "all").ExpectError(Product.UsageError, "profile.*deadspy");
    }

    [Fact]
    public void What_cannot_be_written_is_an_error_and_a_closed_pipe_is_none()
    {
        File.WriteAllText(Scratch["file"], "");
        Bodkin("deadspy", "--save", "file", "--", "echo", "ran").ExpectError(Product.OwnFailure, "not a folder")
            .ExpectOutput("");
        Bodkin("report", Stored, "-o", "/dev/full").ExpectError(Product.OwnFailure, "/dev/full: No space");
        Bodkin("profile", "--save", "db", "--", "true").ExpectSuccess();
        var head = Command(Product.Bodkin, "report", "db", "--format", "json").InShell("\"$@\" | head -c 1").Run();
        Assert.Empty(head.ExpectOutput("{").Error);
    }

    private ProfileJson Report(string database) =>
        new(Bodkin("report", database, "--format", "json", "--top", "50").ExpectSuccess().Output);

    /// <summary>The dead bytes of each pair from clear to fill, of which each path has one.</summary>
    private long[] Wasted(string database) => [.. Report(database).Findings
        .Where(pair => (Function(pair, "first"), Function(pair, "second")) == ("clear", "fill"))
        .Select(pair => Amounts(pair)[0])];

    private string NamesIn(string folder) =>
        string.Join(' ', Directory.GetFiles(Scratch[folder]).Select(Path.GetFileName).Order(StringComparer.Ordinal));
}

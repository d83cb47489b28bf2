namespace Bodkin.Tests.RealPrograms;

/// <summary>Interpreters, JITs and build tools give their native output. Each guest ends by printing "done".</summary>
public sealed class RealProgramTests
{
    private const string Python = "/usr/bin/python3";

    private static readonly TimeSpan TimeLimit = TimeSpan.FromMinutes(3);

    [Fact]
    public void Python_runs_threads_callbacks_and_signal_handlers() =>
        ExpectNativeOutput([Python, Guest("modules.py")]);

    [Fact]
    public void Python_runs_process_pools() => ExpectNativeOutput([Python, Guest("pools.py")], leastReports: 7);

    [Fact]
    public void Node_optimises_hot_code() => ExpectNativeOutput(["node", Guest("jit.js")]);

    [Fact]
    public void Java_runs_hot_threads()
    {
        var classes = Build("Workers.java", "javac", "-d", ".");

        ExpectNativeOutput(["java", "-Xmx128m", "-cp", classes, "Workers"]);
    }

    [Fact]
    public void Go_preempts_goroutines_and_starts_a_child()
    {
        var folder = Build("goroutines.go", "go", "build");

        ExpectNativeOutput([Path.Combine(folder, "goroutines")], leastReports: 2);
    }

    [Fact]
    public void Dotnet_runs_a_managed_program() =>
        ExpectNativeOutput(["dotnet", Path.Combine(AppContext.BaseDirectory, "Managed.dll")]);

    [Fact]
    public void Bash_runs_pipelines() => ExpectNativeOutput(["bash", Guest("pipelines.sh")], leastReports: 12);

    [Fact]
    public void Bash_controls_jobs() =>
        ExpectNativeOutput(
            ["bash", Guest("job_control.sh")],
            leastReports: 5,
            command => command.InTerminal(">transcript").InShell("""
                "$@" >/dev/null && cat transcript
                """));

    [Fact]
    public void Make_runs_gcc_in_parallel() =>
        ExpectNativeOutput(
            ["make", "-s", "-j3", "CC=gcc", "-f", Guest("make/Makefile"), $"VPATH={Guest("make")}"], leastReports: 12);

    [Fact]
    public void Git_commits_merges_packs_and_clones() =>
        ExpectNativeOutput(["bash", Guest("history.sh")], leastReports: 20);

    private static string Guest(string name) => Repository.Program($"real/{name}");

    private static string Build(string source, params string[] compiler) =>
        BuildCache.Get(compiler, [Guest(source)], folder =>
        {
            using var home = new Scratch();
            var command = home.Command([.. compiler, Guest(source)]) with { Folder = folder, TimeLimit = TimeLimit };
            command.Run().ExpectSuccess();
        });

    /// <summary>The number of reports shows that the processes which the guest starts are instrumented too.</summary>
    private static void ExpectNativeOutput(
        string[] words, int leastReports = 1, Func<Command, Command>? surround = null)
    {
        var native = Run(command => command).ExpectSuccess();
        native.Expect(native.OutputLines is [.., "done"], "done as the last line");

        Run(command => command.Under("run", "--follow-exec")).ExpectSameAs(native);

        using var reports = new Scratch();
        Run(command => command.Under("inscount", "--follow-exec", "-o", reports["count"])).ExpectSameAs(native);
        Assert.NotEqual(0, Product.ReadCount(reports["count"]));
        Assert.InRange(reports.Files().Length, leastReports, int.MaxValue);

        Outcome Run(Func<Command, Command> wrap)
        {
            using var scratch = new Scratch();
            var command = wrap(scratch.Command(words) with { TimeLimit = TimeLimit });
            return (surround?.Invoke(command) ?? command).Run();
        }
    }
}

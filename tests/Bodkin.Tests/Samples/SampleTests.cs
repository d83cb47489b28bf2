using System.Reflection;
using Bodkin.Tests.Api;

namespace Bodkin.Tests.Samples;

/// <summary>Each sample has a test whose name starts with its own.</summary>
public sealed class SampleTests : ApiTest
{
    private const string Accesses = """
        indexed: R table+24; relative: W table+4; update: R table; update: W table; pushing: W stack+56
        popping: R stack+56; segment: R table+16; narrow: R table+2; copy: R table; copy: W table+32
        wide: R table+16; overwriting: R table+40; calling: W stack+56; callee: R stack+56; #eof
        """;

    private const string Listing = """
        \ASection: .text
          Rtn: _start _start
            _start call \S+
            _start\+5 call \S+
            _start\+10 mov eax, ?\S+
            _start\+15 xor edi, ?edi
            _start\+17 syscall
          Rtn: twice twice
            twice nop
            twice\+1 ret
        """;

    [Fact]
    public void Every_sample_has_a_test()
    {
        var tests = GetType().Assembly.GetTypes().SelectMany(type => type.GetMethods())
            .Where(method => method.GetCustomAttribute<FactAttribute>() is not null);

        Assert.All(
            Directory.GetFiles(Path.Combine(Repository.Root, "samples"), "*.cs")
                .Select(Path.GetFileNameWithoutExtension),
            sample => Assert.Contains(
                tests, test => test.Name.StartsWith($"{sample}_", StringComparison.OrdinalIgnoreCase)));
    }

    [Fact]
    public void Inscount0_counts() => Run("inscount0", "flow.S", "inscount.out").Exits(0).Reports("Count 16");

    [Fact]
    public void Inscount1_counts() => Run("inscount1", "flow.S", "inscount.out").Exits(0).Reports("Count 16");

    [Fact]
    public void Inscount2_counts() => Run("inscount2", "flow.S", "inscount.out").Exits(0).Reports("Count 16");

    [Fact]
    public void Inscount_tls_counts_each_thread()
    {
        Sample("inscount_tls", "flow.S").Reports("Count[0] = 16; Total number of threads = 1");
        Sample("inscount_tls", "threads.c").Exits(5)
            .ReportMatches(@"\A(Count\[\d\] = \d{4,}\n){4}Total number of threads = 4\z");
    }

    [Fact]
    public void Itrace_lists_instructions() => Sample("itrace", "flow.S").Reports($"{CodeTests.Flow}; #eof");

    [Fact]
    public void Isampling_samples_a_million_instructions() =>
        Sample("isampling", "long_loop.S").ReportMatches(@"\A((again|branch)\n){6,10}#eof\z");

    [Fact]
    public void Pinatrace_lists_accesses() => Sample("pinatrace", "memory.S").Exits(0).Reports(Accesses);

    [Fact]
    public void Imageload_lists_images()
    {
        var run = Sample("imageload", "plugins.c").Exits(0);

        var plugin = Path.Combine(Path.GetDirectoryName(run.Program)!, "libplugin.so");
        Assert.Equal($"Loading {run.Program}, Image id = 1", run.RawLines[0]);
        Assert.Equal([$"Loading {plugin}, Image id = 5", $"Unloading {plugin}"], run.RawLines[4..6]);
    }

    [Fact]
    public void Proccount_counts_by_routine()
    {
        var run = Sample("proccount", "calls.S");

        var labels = new Labels(run.Program);
        Assert.Equal(
            [
                "              Procedure           Image            Address        Calls Instructions",
                $"                  twice           calls           0x{labels["twice"]:x}            2            4",
                $"                 _start           calls           0x{labels["_start"]:x}            1            5",
            ],
            run.RawLines);
    }

    [Fact]
    public void Malloctrace_lists_calls_and_results()
    {
        var run = Sample("malloctrace", "heap.c").Exits(0);

        var block = run.Outcome.Output.Trim();
        Assert.Contains(
            $"malloc(0x4d2)\n  returns {block}\nfree({block})\nfree(0)\n", File.ReadAllText(run.ReportPath));
    }

    [Fact]
    public void Malloc_mt_tells_threads_apart()
    {
        var run = Sample("malloc_mt", "threads.c").Exits(5);

        foreach (int n in (int[])[1, 2, 3])
        {
            run.ReportMatches($@"(?s)thread begin {n}\n.*thread {n} entered malloc\(100{n}\)\n.*thread end {n} code 0");
        }
    }

    [Fact]
    public void Strace_lists_system_calls() => Sample("strace", "system_calls.S").Exits(9).Reports($"""
        writing: 1(0x1, text, 0x6, 0x4, 0x5, 0x6)returns: 0x6
        closing: 3(0x63, text, 0x6, 0x4, 0x5, 0x6)returns: 0x{-9L:x}
        leaving: 231(0x9, text, 0x6, 0x4, 0x5, 0x6)#eof
        """);

    [Fact]
    public void Invocation_shows_the_order_of_calls() => Sample("invocation", "calls.S").Reports(
        "Before: IP = _start;" + Each([5, 10], back =>
            $"Before: IP = twice; Before: IP = twice+1; Taken: IP = _start+{back}; After: IP = _start+{back}"));

    [Fact]
    public void Safecopy_emulates_loads()
    {
        Sample("safecopy", "memory.S").Exits(0)
            .Reports("Emulate loading from addr table+24 to rax; Emulate loading from addr table+40 to rbx");
        Sample("safecopy", "functions.c").Prints("36 11 6 7 5");
    }

    [Fact]
    public void Buffer_linux_writes_a_file_for_each_thread()
    {
        var run = Run("buffer_linux", "predicates.S").Exits(6);
        var threaded = Run("buffer_linux", "threads.c").Exits(5);

        var labels = new Labels(run.Program);
        var lines = File.ReadAllLines(Scratch[$"buffer.out.{run.Outcome.ProcessId}.0"]);
        Assert.Equal(
            [
                "moves table", "forwards table", "forwards table+2", "forwards table+4", "backwards table+8",
                "backwards table+4", "search text", "search text+1", "search text+2",
            ],
            lines.Select(line => labels.Apply($"0x{line.Replace(" ", " 0x")}")));
        Assert.Equal(4, Scratch.Files($"buffer.out.{threaded.Outcome.ProcessId}.*").Length);
    }

    [Fact]
    public void Countreps_tabulates_string_instructions() => Assert.Equal(
        [
            "      Opcode       Count  Iterations Zero length       Reads      Writes",
            "       SCASB           1           3           0           3           0",
            "       STOSB           1           0           1           0           0",
            "       STOSD           1           2           0           0           2",
            "       STOSW           1           3           0           0           3",
        ],
        Sample("countreps --memory", "predicates.S").Exits(6).RawLines);

    [Fact]
    public void Staticcount_counts_what_an_image_holds() =>
        Sample("staticcount", "calls.S").Exits(0).ReportMatches(@"\AImage /.+/calls has 7 instructions\n");

    [Fact]
    public void Fork_jit_tool_speaks_on_both_sides()
    {
        var run = Sample("fork_jit_tool", "family.c").Exits(0);

        run.Reports("TOOL: Before fork.; TOOL: After fork in parent.");
        Assert.Equal(["TOOL: After fork in child."], File.ReadAllLines(Scratch[$"report.{run.Outcome.Output.Trim()}"]));
    }

    [Fact]
    public void Follow_child_tool_follows_each_exec()
    {
        var run = Sample("follow_child_tool", "family.c /usr/bin/env /bin/true").Exits(0);

        int process = run.Outcome.ProcessId;
        run.Reports($"before child:{process}");
        Assert.Equal($"before child:{process}\n", File.ReadAllText(Scratch[$"report.{process}"]));
    }

    [Fact]
    public void Replacesig_passes_calls_on()
    {
        var run = Sample("replacesig", "heap.c").Exits(0);

        run.ReportMatches(@"Replacing malloc in /\S+/libc\.so\.6\n")
            .ReportMatches(@"NewMalloc \(0x\w+, 1234, main\+\d+\)");
        Assert.Matches(@"\A0x\w+\n\z", run.Outcome.Output);
    }

    [Fact]
    public void Dumpargv_reads_the_arguments()
    {
        var run = Sample("dumpargv", "flow.S one deux");

        run.Reports($"argc = 3; argv[0] = '{run.Program}'; argv[1] = 'one'; argv[2] = 'deux'");
    }

    [Fact]
    public void Statica_lists_a_file() =>
        Run("statica", "calls.S", "statica.out").Exits(0).ReportMatches(Listing + @"\z");

    [Fact]
    public void Nonstatica_lists_what_is_loaded() => Sample("nonstatica", "calls.S").Exits(0).ReportMatches(Listing);

    [Fact]
    public void Emudiv_divides_and_leaves_faults_to_the_CPU()
    {
        var run = Sample("emudiv --only-routine main", "division.c").Prints("9 2\n100000000 7");

        run.Reports("Emulated 2 divisions");
        Sample("emudiv", "division.c zero").Outcome.Expect(Ending.Death(Signal.Arithmetic));
    }

    [Fact]
    public void Cct_client_prints_the_busiest_path() =>
        Sample("cct_client", Compiler.Build("tools/strides.S")).Exits(0)
            .ReportMatches(@"\A8192 of 20480 accesses:\n\d+:\S+:mov .*:_start:.*\n1:.*THREAD\[0\]_ROOT_CTXT");

    private ToolRun Sample(string sample, string program) => Run($"{sample} -o report", program);
}

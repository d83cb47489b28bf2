namespace Bodkin.Tests.Debugging;

/// <summary>gdb shows the same under Bodkin as it does natively.</summary>
public sealed class GdbTests : DebuggerTest
{
    [Fact]
    public void Breakpoints_steps_frames_and_the_exit_status() => Shows(
        ExpectAsNative("basics.c", """
            break square; continue; backtrace; finish; next; next; step; info locals; stepi; nexti; x/2i $pc
            condition 1 n == 4; continue; up; print total; delete; hbreak fill; continue; delete; tbreak basics.c:54
            continue; until; print table; print origin; print $_siginfo.si_signo * 0; continue; print $_exitcode
            """).Transcript,
        "Breakpoint 1, square (n=4)", "exited with code 07");

    [Fact]
    public void Registers_and_memory_can_be_changed() => ExpectAsNative("basics.c", """
        break *square; continue; print $rdi; set $rdi = 20; delete; break *scale; continue; print $xmm0.v2_double[0]
        set $xmm1.v4_float[0] = 8; print $eflags & 0x700; print $cs; print $ss; print $mxcsr; set $mxcsr = 0x7f80
        print $mxcsr; print $fs_base == *(long*)$fs_base; break third; continue; finish; print $st0; print/x $ftag
        print/x $fctrl; print/x $fstat; set $st0 = 1.25; set var origin.y = 9; set var *(char*)greeting = 'j'
        print *(int*)8; set var *(int*)8 = 1; continue
        """).Program.ExpectOutput("454 12 1.25 jello 51 9\n");

    [Fact]
    public void The_upper_halves_of_vectors_can_be_changed()
    {
        Assert.SkipUnless(System.Runtime.Intrinsics.X86.Avx.IsSupported, "The CPU lacks AVX.");

        Shows(
            ExpectAsNative(
                "basics.c",
                "break main; continue; set $ymm9.v4_int64 = {1, 2, 3, 4}; next; print $ymm9.v4_int64").Transcript,
            "{1, 2, 3, 4}");
    }

    [Fact]
    public void Changed_code_runs_as_changed() => ExpectAsNative("basics.c", """
        break square if n == 3; continue; finish; delete; set var *(int*)square = 0xc390f889; continue
        """).Program.ExpectOutput("23 6 2.5 hello 51 4\n");

    [Fact]
    public void Functions_can_be_called() => Shows(
        ExpectAsNative("basics.c", """
            break fill; continue; print square(12); print scale(2.5, 3); print third(9); print sum_of_squares(3)
            print counter; break square; print square(2); backtrace; delete; continue; return; continue
            """).Transcript,
        "= 144", "= 7.5", "= 3", "= 14", "<function called from gdb>");

    [Fact]
    public void Libraries_and_their_thread_local_variables_are_found() => Shows(
        ExpectAsNative("basics.c", """
            set breakpoint pending on; break triple; continue; next; print calls; print own; info sharedlibrary
            backtrace; break printf; continue; print (int)errno; continue
            """).Transcript,
        "triple (n=17)", "= 101", "= 17", "libplugin.so", "= 42");

    [Fact]
    public void Watchpoints_stop_after_the_instruction() => Shows(
        ExpectAsNative("basics.c", """
            break sum_of_squares; continue; watch counter; continue; continue; delete; awatch total; continue
            continue; delete; watch counter if counter == 5; continue; delete; rwatch origin.y; continue; continue
            """).Transcript,
        "New value = 2", "New value = 5", "Value = 4", "exited");

    [Fact]
    public void A_watchpoint_on_the_stack_sees_a_call() => Shows(
        Debug("debug", "basics.c", """
            set print frame-arguments none; break main; continue; awatch -l *(void**)($sp - 8); continue; delete
            continue
            """).Transcript,
        "alue = ", "sum_of_squares (");

    [Fact]
    public void A_handler_s_first_push_is_seen_on_a_stack_of_its_own() => Shows(
        Debug("debug", "signals.c alternate", "monitor break if store to alternate; continue; print/a $pc").Transcript,
        "Triggered breakpoint #1", "<handle>");

    [Fact]
    public void Watchpoints_have_no_limit_on_number_or_size()
    {
        var watches = string.Concat(Enumerable.Range(0, 40).Select(i => $"watch table[{i}]; "));

        var (transcript, _) = Debug("debug", "basics.c", $"""
            break main; continue; {watches} watch text; continue; continue; continue; continue; continue; continue
            continue
            """);

        Assert.Equal(
            ["table[0]", "table[9]", "table[18]", "table[27]", "table[36]", "text"],
            Matches(transcript, @"^Hardware watchpoint \d+: (.*)\n\nOld value"));
        Shows(transcript, "exited with code 07");
    }

    [Fact]
    public void A_read_watchpoint_sees_only_reads() => Assert.Equal(
        ["vector", "leaving"],
        Matches(
            Debug("debug", "accesses.S", "rwatch *(int*)&second; break leaving; continue; continue").Transcript,
            @"in (\w+) \(\)|^(?:Breakpoint \d, )?(?<1>\w+) \(\) at"));

    [Fact]
    public void Threads_are_listed_stopped_and_never_miss_a_breakpoint() => Shows(
        ExpectAsNative("workers.c", """
            break all_started; continue; thread apply 1 2 3 4 5 6 -q print own; thread find spinner
            thread apply 5 -q print $st0; break work; ignore 2 1000
            continue; info breakpoints 2
            """).Transcript,
        "= 300", "'<spinner>'", "3.14159", "hit 60 times");

    [Fact]
    public void A_watchpoint_sees_every_thread() => Shows(
        ExpectAsNative(
            "workers.c",
            "break all_started; continue; watch total; ignore 2 1000; continue; info breakpoints 2").Transcript,
        "hit 60 times");

    [Fact]
    public void One_thread_can_run_alone() => Shows(
        ExpectAsNative("workers.c", """
            break all_started; continue; set scheduler-locking on; print work(5); next; next; print is_done
            print total; set scheduler-locking off; continue
            """).Transcript,
        "= 5", "exited normally");

    [Fact]
    public void Signals_are_reported_passed_changed_and_dropped() => Shows(
        ExpectAsNative("signals.c", """
            set print frame-arguments none; continue; print $_siginfo.si_code; stepi; backtrace 2; continue; signal 0
            signal SIGUSR2
            """).Transcript,
        "SIGUSR1", "<signal handler called>", "SIGPIPE", "SIGUSR1", "exited normally");

    [Fact]
    public void A_crash_is_seen_where_it_happens()
    {
        var (transcript, outcome) = ExpectAsNative(
            "signals.c crash", "continue; x/i $pc; print $_siginfo._sifields._sigfault.si_addr; continue");

        Shows(transcript, "received signal SIGSEGV", "0x40", "terminated with signal SIGSEGV");
        outcome.Expect(Ending.Death(Signal.Segmentation));
    }

    [Fact]
    public void Children_run_past_the_breakpoints() => Assert.Equal(
        ["34"],
        Matches(
            ExpectAsNative("signals.c children", "break visit; continue; continue").Transcript,
            @"visit \(value=(\d+)"));

    [Fact]
    public void Only_the_program_s_mappings_are_shown()
    {
        var (transcript, _) =
            Debug("debug", "basics.c", "break main; continue; info proc mappings; info proc exe; gcore");

        Assert.Equal(
            ["basics", "ld-linux-x86-64.so.2", "libc.so.6"],
            Matches(transcript, @"  /\S*/(\S+)$").Distinct().Order(StringComparer.Ordinal));
        Shows(transcript, "[stack]", "/basics'");
        Assert.InRange(new FileInfo(Scratch[Scratch.Files("core.*").Single()]).Length, 1, 16 << 20);
    }

    [Fact]
    public void A_tool_counts_the_same_whatever_the_debugger_does()
    {
        Under("inscount -o plain", "accesses.S").Run().ExpectSuccess();

        var (transcript, _) = Debug("inscount --debug -o debugged", "accesses.S", """
            stepi; break wide; break leaving; continue; watch *(long*)&third; continue; delete 3; nexti
            monitor break if store to copy; monitor break after store to stack == 0; continue; continue; continue
            """);

        Shows(
            transcript,
            "Breakpoint 1, wide", "New value = 77", "Triggered breakpoint #1", "leaving", "exited normally");
        Assert.Equal(Product.ReadCount(Scratch["plain"]), Product.ReadCount(Scratch["debugged"]));
    }

    [Fact]
    public void Options_that_hide_code_from_the_tool_hide_none_from_the_debugger() => Shows(
        ExpectAsNative(
            "basics.c", "watch counter; continue; delete; continue", "inscount --only-routine fill --debug").Transcript,
        "New value = 1");

    [Fact]
    public void Lldb_can_debug_too()
    {
        using var served = Serve("debug", "basics.c");

        var lldb = Command(["lldb", "--batch", "--no-lldbinit", served.Program, .. Script("-o", $"""
            gdb-remote {served.Ports[0]}; breakpoint set -n square; continue; bt; finish; next; breakpoint delete 1
            expression square(12); watchpoint set variable counter; continue; watchpoint delete 1
            breakpoint set -n scale; continue; register read xmm0; breakpoint set -n triple; continue; image list -b
            process plugin packet monitor break if jump to printf; continue
            """)]).Run();

        Shows(
            lldb.Output,
            "stop reason = breakpoint 1.1", "square(n=1)", "`main at basics.c", "Return value: (int) $0 = 1", "= 144",
            "new value: 1", "0xf8 0x3f", "triple(n=17)", "libc.so.6", "stop reason = Triggered breakpoint #1");
    }

    [Fact]
    public void Lldb_sees_threads_and_signals()
    {
        using var workers = Serve("debug", "workers.c");
        var lldb = Command(["lldb", "--batch", "--no-lldbinit", workers.Program, .. Script("-o", $"""
            gdb-remote {workers.Ports[0]}; breakpoint set -n all_started; continue; thread list
            breakpoint set -n work -i 1000; continue; breakpoint list 2
            """)]).Run();
        Shows(lldb.Output, "thread #6", "exited with status = 0", "hit count = 60");

        using var signals = Serve("debug", "signals.c");
        lldb = Command(["lldb", "--batch", "--no-lldbinit", signals.Program,
            .. Script("-o", $"gdb-remote {signals.Ports[0]}; continue")]).Run();
        Shows(lldb.Output, "stop reason = signal SIGUSR1");
    }
}

using System.Net;
using System.Net.Sockets;

namespace Bodkin.Tests.Debugging;

/// <summary>The ways in which debugging starts and ends.</summary>
public sealed class SessionTests : DebuggerTest
{
    private const string Result = "55 6 2.5 hello 51 4\n";

    [Fact]
    public void The_program_waits_on_the_port_that_is_asked_for()
    {
        using var reservation = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        reservation.SetSocketOption(SocketOptionLevel.Socket, SocketOptionName.ReuseAddress, true);
        reservation.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        int port = ((IPEndPoint)reservation.LocalEndPoint!).Port;
        using var served = Serve($"debug --port {port}", "accesses.S");

        Assert.Matches($@"\A(bodkin: .*\n){{2}}bodkin: +target remote :{port}\n\z", served.Errors);
        Shows(Debug(served, "print $pc; continue"), "<_start>", "exited normally");
    }

    [Fact]
    public void A_program_that_waits_can_be_ended_by_a_signal()
    {
        using var served = Serve("debug", "basics.c");

        served.Process.Send(Signal.Interrupt);

        served.Process.Wait().Expect(Ending.Death(Signal.Interrupt)).ExpectOutput("");
    }

    [Fact]
    public void After_a_detach_the_program_runs_on_without_the_breakpoints() =>
        Debug("debug", "basics.c", "break square; watch counter; monitor break if store to table; continue; detach")
            .Program.Expect(Ending.Exit(7)).ExpectOutput(Result);

    [Fact]
    public void A_killed_program_s_tool_still_reports()
    {
        var (transcript, outcome) = Debug("inscount --debug", "accesses.S", "stepi 3; kill");

        Shows(transcript, "killed]");
        outcome.Expect(Ending.Death(Signal.Kill));
        Assert.Equal(3, Product.ReadCount(Scratch["inscount.out"]));
    }

    [Theory]
    [InlineData("spin", "print release()", "0 1\n")]
    [InlineData("read", "print release()", "1 1\n")]
    [InlineData("pause", "queue-signal SIGUSR1", "1 10\n")]
    public void Control_c_stops_a_program_wherever_it_is(string way, string release, string output)
    {
        using var served = Serve("debug", $"waiting.c {way}");
        using var gdb = Gdb(served, $"continue; backtrace; {release}; continue").Start();
        gdb.WaitUntil(() => IsWaiting(served, way));

        gdb.Send(Signal.Interrupt);

        Shows(Clean(gdb.Wait()), "received signal SIGINT", "main (", "exited normally");
        served.Process.Wait().ExpectSuccess().ExpectOutput(output);
    }

    [Fact]
    public void Debuggers_can_join_a_running_program_one_after_another()
    {
        using var served = Serve("-appdebug_enable -t inscount", "waiting.c read");
        served.Process.WaitUntil(() => IsWaiting(served, "read"));

        Shows(Debug(served, "backtrace"), "read", "main (", "detached]");
        Shows(Debug(served, "print release(); continue"), "exited normally");

        served.Process.Wait().ExpectSuccess().ExpectOutput("1 1\n");
    }

    [Fact]
    public void Pin_s_spellings_work()
    {
        using (var served = Serve("-follow_execv 0 -appdebug 1 -t inscount", "accesses.S"))
        {
            Shows(Debug(served, "print $pc; continue"), "<_start>", "exited normally");
        }

        Under("-appdebug_enable -appdebug_silent", "basics.c").Run().ExpectOutput(Result).ExpectErrorMatch(@"\A\z");
        Under("-appdebug 0 -t run", "basics.c").Run().ExpectOutput(Result).ExpectErrorMatch(@"\A\z");
        Under("-appdebug -appdebug_exclude basics", "basics.c").Run().ExpectOutput(Result);
        Under("-appdebug -appdebug_server_port 70000", "basics.c").Run().ExpectError(Product.UsageError, "70000");
    }

    [Fact]
    public void A_followed_exec_waits_for_a_debugger_of_its_own()
    {
        using var served = Serve("debug --follow-exec", "signals.c exec");

        Shows(Debug(served, "continue"), "executing another", "Remote connection closed");
        served.Process.WaitUntil(() => served.Ports.Length == 2);

        Shows(Debug(served, "break main; continue; print *arguments; detach"), "\"second\"");
        served.Process.Wait().ExpectOutput("handled 34\n");
    }

    [Fact]
    public void A_busy_port_leaves_the_program_running()
    {
        using var other = new TcpListener(IPAddress.Loopback, 0);
        other.Start();

        Under($"debug --port {((IPEndPoint)other.LocalEndpoint).Port}", "basics.c").Run()
            .ExpectError(7, "cannot listen", "in use").ExpectOutput(Result);
    }

    [Fact]
    public void The_program_sees_none_of_the_server_s_descriptors() => Assert.Equal(
        Command("ls", "/proc/self/fd").Run().Output,
        Command("ls", "/proc/self/fd").Under("run", "--debug-enable").Run().Output);

    [Fact]
    public void Bodkin_gdb_starts_gdb_connected()
    {
        var outcome = Bodkin(["gdb", .. GdbOptions, .. Script("-ex", "break fill; continue; backtrace; continue"),
            "-t", "inscount", "-o", "count", "--", Build("basics.c")]).ExpectSuccess();

        Shows(outcome.Output, "Breakpoint 1, fill ()", "main ()", "exited with code 07");
        Assert.Contains(Result, outcome.Output);
        Assert.InRange(Product.ReadCount(Scratch["count"]), 1000, long.MaxValue);
    }

    [Fact]
    public void Bodkin_gdb_leaves_nothing_behind_when_something_fails()
    {
        Bodkin("gdb", "--", "./absent").ExpectError(Product.NotFound, "absent");
        Bodkin("gdb", "./absent").ExpectError(Product.UsageError, "-- PROGRAM");

        // Were the program left waiting, it would hold the output open.
        var outcome = Bodkin("gdb", "--no-such-option", "--", Build("basics.c")).Expect(Ending.Exit(1));
        Assert.DoesNotContain(Result, outcome.Output);
    }

    private bool IsWaiting(Served served, string way) => File.Exists(Scratch["ready"])
        && (way == "spin" || File.ReadAllText($"/proc/{served.Process.Id}/syscall").Split(' ')[0] is "0" or "34");
}

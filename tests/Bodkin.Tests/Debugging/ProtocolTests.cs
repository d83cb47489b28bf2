using System.Text.RegularExpressions;
using System.Xml.Linq;
using Bodkin.Tests.Behaviour;

namespace Bodkin.Tests.Debugging;

/// <summary>The server against the protocol's documentation, and against clients that break it.</summary>
public sealed class ProtocolTests : DebuggerTest
{
    private const string Result = "55 6 2.5 hello 51 4\n";
    private const string Error = @"\AE[0-9a-f]{2}\z";
    private const ulong Start = 0x40_1000, Variables = 0x40_2000;

    public static TheoryData<string> InterruptedPrograms =>
    [
        "signals/sleeps_are_never_restarted.c", "signals/waits_with_temporary_mask.c",
        "signals/system_call_runs_exactly_once.c", "signals/accepted_without_handler.c", "signals/interrupts_rep.c",
        "signals/ignored_signal_interrupts_nothing.c", "threads/setuid_reaches_every_thread.c",
        "threads/main_exits_first.c", "threads/cancellation.c", "processes/fork_while_threads_run.c",
    ];

    [Fact]
    public void The_basic_packets_are_answered_as_documented()
    {
        using var served = Serve("debug", "accesses.S");
        using var client = new RemoteClient(served);
        var id = $"{served.Process.Id:x}";

        Assert.Equal("", client.Ask("vMustReplyEmpty"));
        Assert.Matches($@"\AT05thread:{id};(\w+:\w+;)+\z", client.Ask("?"));
        Assert.Equal([$"QC{id}", $"m{id}", "l", "OK", "0"],
            new[] { "qC", "qfThreadInfo", "qsThreadInfo", $"T{id}", "qAttached" }.Select(client.Ask));
        Assert.Matches(Error, client.Ask("T7fffffff"));

        // The description comes in pieces, and says what is in the packet of all registers.
        var description = "";
        for (var piece = "m"; piece[0] == 'm'; description += piece[1..])
        {
            piece = client.Ask($"qXfer:features:read:target.xml:{description.Length:x},400");
        }

        var registers = client.Ask("g");
        Assert.Equal(
            XElement.Parse(description).Descendants("reg").Sum(register => (int)register.Attribute("bitsize")!),
            4 * registers.Length);
        Assert.Equal("OK", client.Ask($"G2a{registers[2..]}"));
        Assert.Equal("2a00000000000000", client.Ask("p0"));

        Assert.Equal("OK", client.Ask($"X{Variables:x},4:}}\u0003}}\u0004}}]a"));
        Assert.Equal("OK", client.Ask($"M{Variables + 4:x},1:ff"));
        Assert.Equal("23247d61ff", client.Ask($"m{Variables:x},5"));
        Assert.Matches(Error, client.Ask("m0,1"));

        // To insert a breakpoint twice is to insert it once, and it never shows in memory.
        var code = client.Ask($"m{Start:x},20");
        Assert.All(
            "Z0,40100e,1 Z0,40100e,1 Z0,401015,1 z0,40100e,1".Split(' '), p => Assert.Equal("OK", client.Ask(p)));
        Assert.Equal("", client.Ask("Z9,0,1"));
        Assert.Contains("10:0710400000000000;", client.Ask("s"));
        Assert.Equal(code, client.Ask($"m{Start:x},20"));
        Assert.Contains("10:1510400000000000;", client.Ask("c"));
        Assert.Equal("OK", client.Ask("z0,401015,1"));
        Assert.Equal("W00", client.Ask($"c{Start:x}"));
    }

    [Fact]
    public void Bodkin_s_own_memory_cannot_be_reached()
    {
        using var served = Serve("debug", "accesses.S");
        using var client = new RemoteClient(served);
        var own = File.ReadLines($"/proc/{served.Process.Id}/maps")
            .First(line => line.EndsWith("/bodkin", StringComparison.Ordinal));

        Assert.Matches(Error, client.Ask($"m{own.Split('-')[0]},4"));
        Assert.Matches(Error, client.Ask($"M{own.Split('-')[0]},1:00"));
    }

    [Fact]
    public void Damaged_and_oversized_packets_give_errors()
    {
        using var served = Serve("debug", "basics.c");
        using var client = new RemoteClient(served);

        client.SendRaw("$g#00");
        Assert.Equal('-', client.ReadByte());
        Assert.Matches(Error, client.Ask($"X0,0:{new string('a', 1 << 20)}"));
        Assert.All(
            "m m1 mz,1 M0,2:00 G00 p999 P0=0 Z0 vCont; vCont;x C99 qRcmd,1 qXfer:auxv:read:".Split(' '),
            packet => Assert.Matches(Error, client.Ask(packet)));
        var reply = client.Ask("qC");
        client.SendRaw("-");
        Assert.Equal(reply, client.Receive());

        Assert.Equal("W07", client.Ask("c"));
        served.Process.Wait().ExpectOutput(Result);
        Shows(served.Errors, "bodkin: the debugger has sent a damaged packet", "more than 65536 bytes");
    }

    [Fact]
    public void Random_requests_do_no_harm()
    {
        string[] starts =
        [
            "m", "p", "H", "Hg", "T", "z", "z2,", "qXfer:", "qXfer:threads:read::", "qXfer:siginfo:read::",
            "qSupported", "q", "v",
            "QPassSignals:", "qGetTLSAddr:", "qGetTLSAddr:0,", "qMemoryRegionInfo:", "qThreadStopInfo", "vFile:",
            "vFile:open:", "vFile:pread:", "vFile:pread:1,", "vFile:fstat:", "vFile:readlink:", "vFile:open:2f,0",
        ];
        string[] parts =
            ["0", "1", "-1", "7fffffff", "ffffffffffffffff", "2f", "00", ",", ",", ":", ";", "p", ".", "}", "\xff"];
        var random = new Random(5);
        using var served = Serve("debug", "basics.c");
        using var client = new RemoteClient(served);
        Assert.Equal("OK", client.Ask("QStartNoAckMode"));

        for (int i = 0; i < 5000; i++)
        {
            client.Ask(starts[random.Next(starts.Length)] + string.Concat(random.GetItems(parts, random.Next(6))));
        }

        Assert.Equal("W07", client.Ask("vCont;c"));
        served.Process.Wait().ExpectOutput(Result);
    }

    [Theory]
    [InlineData("", "has gone without detaching")]
    [InlineData("$m0,", "has gone without detaching")]
    [InlineData("POST / HTTP/1.1\r\n\r\n$k#6b", "does not speak")]
    public void A_debugger_that_vanishes_leaves_the_program_running(string lastWords, string error)
    {
        using var served = Serve("debug", "basics.c");
        using (var client = new RemoteClient(served))
        {
            var address = Regex.Match(client.Ask("?"), ";10:(\\w+);").Groups[1].Value;
            Assert.Equal("OK", client.Ask($"Z0,{BitConverter.ToUInt64(Convert.FromHexString(address)):x},1"));
            Assert.StartsWith("T05", client.Ask("c"));
            client.SendRaw(lastWords);
        }

        served.Process.Wait().Expect(Ending.Exit(7)).ExpectOutput(Result);
        Shows(served.Errors, $"bodkin: the debugger {error}");
    }

    [Fact]
    public void A_second_debugger_is_refused()
    {
        using var served = Serve("debug", "basics.c");
        using var first = new RemoteClient(served);
        first.Ask("?");

        using var second = new RemoteClient(served);

        Assert.Equal(-1, second.ReadByte());
        Assert.Equal("W07", first.Ask("c"));
    }

    /// <summary>
    /// There is a second user only in a run that root has started. The unit tests have the same check on a table.
    /// </summary>
    [Fact]
    public void Only_the_same_user_is_served()
    {
        using var served = Serve("debug", "basics.c");
        var ask = Command("bash", "-pc", $"exec 3<>/dev/tcp/127.0.0.1/{served.Ports[0]}; printf '$c#63' >&3; cat <&3");
        if (OtherUser.Prefix is { } asOtherUser)
        {
            // The client may find the connection reset, and fail.
            (ask.Behind(asOtherUser).InShell("\"$@\" || true") with { Folder = "/" }).Run().ExpectOutput("");
            served.Process.WaitUntil(
                () => served.Errors.Contains($"refused a connection: it is another user's ({OtherUser.Id})"));
        }

        ask.Run().ExpectOutput("+$W07#be");
    }

    [Theory]
    [InlineData("run --debug", "0100007F")]
    [InlineData("-appdebug -appdebug_allow_remote", "00000000")]
    public void It_listens_on_loopback_unless_told_otherwise(string tool, string address)
    {
        using var served = Serve(tool, "basics.c");

        Assert.Contains($" {address}:{served.Ports[0]:X4} 00000000:0000 0A ", File.ReadAllText("/proc/net/tcp"));
    }

    [Fact]
    public void A_time_limit_runs_out_however_often_its_call_is_interrupted() =>
        Interrupt(Under("debug", "waiting.c sleep")).ExpectSuccess().ExpectOutput("0 0\n");

    [Theory]
    [MemberData(nameof(InterruptedPrograms))]
    public void A_program_does_not_notice_being_interrupted(string program) =>
        Interrupt(Command(Product.Bodkin, "debug", "--", Compiler.Build($"behaviour/{program}")))
            .ExpectSuccess().ExpectOutput(BehaviourProgram.Named(program).ExpectPassNatively().Output);

    /// <summary>Stops the program every few milliseconds until it ends, and passes all signals on.</summary>
    private Outcome Interrupt(Command command)
    {
        using var served = Serve(command);
        using var client = new RemoteClient(served);
        client.Ask("QStartNoAckMode");
        client.Ask($"QPassSignals:{string.Join(';', Enumerable.Range(1, 143).Select(signal => $"{signal:x}"))}");
        var deadline = DateTime.UtcNow + command.TimeLimit;
        for (var reply = "T"; reply[0] == 'T' && DateTime.UtcNow < deadline; reply = client.Receive())
        {
            client.Send("vCont;c");
            Thread.Sleep(3);
            client.SendRaw("\x03");
        }

        return served.Process.Wait();
    }
}

using System.Net.Sockets;
using System.Text;

namespace Bodkin.Tests.Attach;

/// <summary>Programs that are hard at work do not notice Bodkin come and go.</summary>
public sealed class RoundTests : AttachTest
{
    [Fact]
    public void A_busy_program_survives_some_rounds() => RunRounds(6);

    [Fact]
    [Trait("Category", "Soak")]
    public void A_busy_program_survives_100_rounds() => RunRounds(100);

    [Fact]
    public void Killing_the_command_at_any_moment_harms_nothing()
    {
        using var target = StartTarget(Busy);
        foreach (var milliseconds in (int[])[2, 5, 10, 20, 40, 80, 300])
        {
            using var command = Attaching(target, "inscount").Start();
            Thread.Sleep(milliseconds);
            command.Send(Signal.Kill);
            command.Wait().Expect(Ending.Death(Signal.Kill));
            Assert.False(HasEngine(target));
        }

        FinishBusy(target);
    }

    [Fact]
    public void A_detach_waits_for_threads_that_are_inside_the_tool()
    {
        using var target = StartTarget(Busy);
        Attaching(target, "ReplacesSleeps", "--duration", "0.2").Run().ExpectSuccess();
        FinishBusy(target);
    }

    [Fact]
    public void A_tool_detaches_itself_from_a_busy_program_that_it_started_which_can_then_be_attached_to()
    {
        using var target = StartTarget(Command(Busy).Under("DetachesItself"));

        // The engine's descriptors are the last to go. The program has six.
        target.WaitUntil(() => Directory.GetFileSystemEntries($"/proc/{target.Id}/fd").Length == 6);
        Assert.Equal("exit True 100", Report[^1]);
        Thread.Sleep(500);
        Attaching(target, "inscount", "--duration", "0.1").Run().ExpectSuccess();
        FinishBusy(target);
    }

    [Fact]
    public async Task Redis_fails_no_request()
    {
        using var target = StartTarget(
            Welcoming, "redis-server", "--port", "0", "--unixsocket", "redis.sock", "--save", "", "--logfile", "log");
        WaitFor(target, "redis.sock");
        var port = FreePort();
        using var control = new Socket(AddressFamily.Unix, SocketType.Stream, ProtocolType.Unspecified);
        target.WaitUntil(() => File.ReadAllText(Scratch["log"]).Contains("eady to accept", StringComparison.Ordinal));
        control.Connect(new UnixDomainSocketEndPoint(Scratch["redis.sock"]));
        Assert.Equal("+OK", Ask(control, $"CONFIG SET bind 127.0.0.1 port {port}"));

        using var stop = new CancellationTokenSource();
        var client = Task.Factory.StartNew(() => CountUp(port, stop.Token), TaskCreationOptions.LongRunning);
        for (var round = 0; round < 3; round++)
        {
            Attaching(target, "proccount", "-o", "report", "--duration", "0.7").Run().ExpectSuccess();
            Assert.Contains(Report, line => line.Contains("incrCommand", StringComparison.Ordinal));
        }

        await stop.CancelAsync();
        Assert.Equal($":{await client + 1}", Ask(control, "INCR requests"));
    }

    private static int FreePort()
    {
        using var listener = new TcpListener(System.Net.IPAddress.Loopback, 0);
        listener.Start();
        return ((System.Net.IPEndPoint)listener.LocalEndpoint).Port;
    }

    private static int CountUp(int port, CancellationToken stop)
    {
        var requests = 0;
        while (!stop.IsCancellationRequested)
        {
            using var client = new TcpClient("127.0.0.1", port) { ReceiveTimeout = 60_000 };
            for (var i = 0; i < 20; i++)
            {
                Assert.Equal($":{++requests}", Ask(client.Client, "INCR requests"));
                Thread.Sleep(1);
            }
        }

        return requests;
    }

    private static string Ask(Socket server, string request)
    {
        var reply = new byte[256];
        server.Send(Encoding.ASCII.GetBytes($"{request}\r\n"));
        return Encoding.ASCII.GetString(reply, 0, server.Receive(reply)).TrimEnd();
    }

    private void RunRounds(int rounds)
    {
        using var target = StartTarget(Busy);
        var before = Holdings();
        for (var round = 0; round < rounds; round++)
        {
            var tool = round % 3 == 2 ? "profile" : "inscount";
            Attaching(target, tool, "-o", "report", "--duration", round % 3 == 0 ? "0" : "0.2").Run().ExpectSuccess();
            Assert.NotEmpty(Report);
            target.WaitUntil(() => Status(target.Id, "State") is not ("" or ['Z', ..]));
            Assert.Equal(before, Holdings());
        }

        FinishBusy(target);

        // The program's own stacks and heap come and go, but never with the right to execute.
        string[] Holdings() =>
        [
            .. File.ReadLines($"/proc/{target.Id}/maps").Where(line => line.Split(' ')[1].Contains('x')),
            .. Directory.GetFileSystemEntries($"/proc/{target.Id}/fd"),
            $"{long.Parse(Status(target.Id, "VmSize").Split(' ')[0], null) >> 20} GiB",
        ];
    }
}

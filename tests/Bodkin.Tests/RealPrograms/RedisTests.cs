using System.Net;
using System.Net.Sockets;

namespace Bodkin.Tests.RealPrograms;

public sealed class RedisTests
{
    [Theory]
    [InlineData("run")]
    [InlineData("inscount")]
    public void Redis_serves_a_client_saves_in_a_child_and_shuts_down(string tool)
    {
        var native = Serve(server => server);
        native.Expect(native.OutputLines is [.., "done"], "done as the last line");

        Serve(server => server.Under(tool)).ExpectSameAs(native);
    }

    /// <summary>Returns what the client saw.</summary>
    private static Outcome Serve(Func<Command, Command> wrap)
    {
        using var scratch = new Scratch();
        var port = $"{FreePort()}";
        using var server = wrap(
            scratch.Command("redis-server", "--bind", "127.0.0.1", "--port", port, "--save", "", "--logfile", "log"))
            .Start();

        // The log proves that the port is this server's before anything connects to it.
        server.WaitUntil(() => HasLogged("Ready to accept connections"));
        var client = scratch.Command("redis-cli", "-h", "127.0.0.1", "-p", port) with
        {
            InputFile = Repository.Program("real/redis_commands.txt"),
        };
        var replies = client.Run().ExpectSuccess();

        server.WaitUntil(() => HasLogged("Background saving terminated with success"));
        server.Send(Signal.Terminate);
        server.Wait().ExpectSuccess();
        return replies;

        bool HasLogged(string message) =>
            File.Exists(scratch["log"]) && File.ReadAllText(scratch["log"]).Contains(message);
    }

    private static int FreePort()
    {
        using var socket = new Socket(AddressFamily.InterNetwork, SocketType.Stream, ProtocolType.Tcp);
        socket.Bind(new IPEndPoint(IPAddress.Loopback, 0));
        return ((IPEndPoint)socket.LocalEndPoint!).Port;
    }
}

using System.Net;
using System.Net.Sockets;
using System.Text;

namespace Bodkin.Tests.Debugging;

/// <summary>Speaks the protocol as GDB's manual describes it, and checks the frame of each reply.</summary>
internal sealed class RemoteClient : IDisposable
{
    private readonly TcpClient client = new(AddressFamily.InterNetwork) { NoDelay = true, ReceiveTimeout = 60_000 };
    private readonly BufferedStream input;
    private bool acknowledges = true;

    public RemoteClient(Served served)
    {
        client.Connect(IPAddress.Loopback, served.Ports[0]);
        input = new BufferedStream(client.GetStream());
    }

    public static string Frame(string data) => $"${data}#{data.Sum(letter => letter) % 256:x2}";

    public void SendRaw(string bytes) => client.GetStream().Write(Encoding.Latin1.GetBytes(bytes));

    public int ReadByte() => input.ReadByte();

    public void Send(string data)
    {
        SendRaw(Frame(data));
        Assert.True(!acknowledges || ReadByte() == '+', $"No acknowledgement of {data}");
    }

    public string Receive()
    {
        var text = new StringBuilder();
        while (text.Length < 3 || text[^3] != '#')
        {
            text.Append(ReadByte() is >= 0 and int next ? (char)next : throw new EndOfStreamException());
        }

        var data = text.ToString(1, text.Length - 4);
        Assert.Equal(Frame(data), text.ToString());
        return data;
    }

    public string Ask(string data)
    {
        Send(data);
        acknowledges &= data != "QStartNoAckMode";
        return Receive();
    }

    public void Dispose() => client.Dispose();
}

using Microsoft.Win32.SafeHandles;

namespace Bodkin.Debugger.Transport;

/// <summary>
/// The port that a debugger connects to. Since that can run any code, other local users are kept out.
/// </summary>
internal sealed class Listener : IDisposable
{
    private const int Options = Libc.NonBlocking | Libc.CloseOnExec;
    private const int Backlog = 4;

    private readonly Tool _tool;
    private readonly SafeFileHandle _socket;
    private readonly uint _user = Libc.GetUser();

    /// <exception cref="IOException">The port cannot be had.</exception>
    public Listener(Tool tool, ushort port, bool allowsRemote)
    {
        (_tool, _socket) = (tool, OpenSocket(tool));
        try
        {
            Libc.Check(Libc.SetOption(Descriptor, Libc.SocketLevel, Libc.ReuseAddress, 1));
            Libc.Check(Libc.Bind(Descriptor, Endpoint.At(allowsRemote ? Endpoint.Anywhere : Endpoint.Loopback, port)));
            Libc.Check(Libc.Listen(Descriptor, Backlog));
            Port = NameOf(_socket).Port;
        }
        catch (IOException)
        {
            Dispose();
            throw;
        }
    }

    public int Descriptor => _socket.Number();

    public ushort Port { get; }

    /// <summary>Null if no client is waiting after all.</summary>
    /// <exception cref="IOException">The client is refused.</exception>
    public Connection? Accept()
    {
        int size = Endpoint.Size;
        int accepted = Libc.Accept(Descriptor, out Endpoint peer, ref size, Options);
        if (accepted < 0 && Libc.MayRetry)
        {
            return null;
        }

        SafeFileHandle socket = _tool.HideDescriptor(Libc.Check(accepted));
        try
        {
            uint? owner = SocketTable.FindOwner(SocketTable.Read(), peer, NameOf(socket));
            if (owner != _user && (owner is not null || IsLocal(peer)))
            {
                throw new IOException(owner is null ? "its user cannot be told" : $"it is another user's ({owner})");
            }

            Libc.Check(Libc.SetOption(socket.Number(), Libc.TcpLevel, Libc.NoDelay, 1));
            return new Connection(socket);
        }
        catch (IOException)
        {
            socket.Dispose();
            throw;
        }
    }

    public void Dispose() => _socket.Dispose();

    private static SafeFileHandle OpenSocket(Tool tool) =>
        tool.HideDescriptor(Libc.Check(Libc.Socket(Libc.Internet, Libc.Stream | Options, 0)));

    private static Endpoint NameOf(SafeFileHandle socket)
    {
        int size = Endpoint.Size;
        Libc.Check(Libc.GetName(socket.Number(), out Endpoint own, ref size));
        return own;
    }

    // Only an address of this machine's can be bound to. Any other failure counts as local, and so as a refusal.
    private bool IsLocal(Endpoint peer)
    {
        const int AddressNotAvailable = 99;
        using SafeFileHandle probe = OpenSocket(_tool);
        return Libc.Bind(probe.Number(), peer with { NetworkPort = 0 }) == 0
            || System.Runtime.InteropServices.Marshal.GetLastPInvokeError() != AddressNotAvailable;
    }
}

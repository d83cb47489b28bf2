using System.Runtime.InteropServices;
using Bodkin.Linux;
using Microsoft.Win32.SafeHandles;

namespace Bodkin.Debugger.Transport;

/// <summary>
/// The port that a debugger connects to. Since that can run any code, other local users are kept out.
/// </summary>
internal sealed class Listener : IDisposable
{
    private const int Backlog = 4;

    private readonly Tool _tool;
    private readonly SafeFileHandle _socket;
    private readonly uint _user = Kernel.EffectiveUser;

    /// <exception cref="IOException">The port cannot be had.</exception>
    public Listener(Tool tool, ushort port, bool allowsRemote)
    {
        (_tool, _socket) = (tool, OpenSocket(tool));
        try
        {
            var own = Endpoint.At(allowsRemote ? Endpoint.Anywhere : Endpoint.Loopback, port);
            Sockets.Enable(Descriptor, SocketOption.ReuseAddress).OrThrow();
            Sockets.Bind(Descriptor, own.ToBytes()).OrThrow();
            Sockets.Listen(Descriptor, Backlog).OrThrow();
            Port = NameOf(_socket).Port;
        }
        catch (IOException)
        {
            Dispose();
            throw;
        }
    }

    public int Descriptor => _socket.Descriptor();

    public ushort Port { get; }

    /// <summary>Null if no client is waiting after all.</summary>
    /// <exception cref="IOException">The client is refused.</exception>
    public Connection? Accept()
    {
        Result accepted = Sockets.Accept(Descriptor, out Endpoint peer, OpenOptions.NonBlocking);
        if (accepted.Error == Errno.EAGAIN)
        {
            return null;
        }

        SafeFileHandle socket = _tool.HideDescriptor(accepted.OrThrow());
        try
        {
            uint? owner = SocketTable.FindOwner(SocketTable.Read(), peer, NameOf(socket));
            if (owner != _user && (owner is not null || IsLocal(peer)))
            {
                throw new IOException(owner is null ? "its user cannot be told" : $"it is another user's ({owner})");
            }

            Sockets.Enable(socket.Descriptor(), SocketOption.NoDelay).OrThrow();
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
        tool.HideDescriptor(Sockets.CreateStream(SocketFamily.Internet, OpenOptions.NonBlocking).OrThrow());

    private static Endpoint NameOf(SafeFileHandle socket) =>
        MemoryMarshal.TryRead(Sockets.OwnAddress(socket.Descriptor()), out Endpoint own)
            ? own
            : throw new IOException("the socket has no address");

    // Only an address of this machine's can be bound to. If binding fails for any other reason, the peer counts as
    // local, and so is refused.
    private bool IsLocal(Endpoint peer)
    {
        using SafeFileHandle probe = OpenSocket(_tool);
        return Sockets.Bind(probe.Descriptor(), (peer with { NetworkPort = 0 }).ToBytes()).Error != Errno.EADDRNOTAVAIL;
    }
}

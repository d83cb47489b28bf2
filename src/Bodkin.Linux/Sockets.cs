using System.Runtime.InteropServices;

namespace Bodkin.Linux;

/// <summary>
/// Sockets, held by raw descriptors that close on exec. Those of .NET would start threads in the program's process,
/// and take its descriptors. An address is the bytes of a <c>struct sockaddr</c>.
/// </summary>
internal static unsafe class Sockets
{
    public const int MaxAddressSize = 128;
    public const int MaxUnixPath = 107;

    private const int Reading = 0, Writing = 1;

    public static byte[] UnixAddress(OsString path) =>
        [.. MemoryMarshal.AsBytes([SocketFamily.Unix]), .. path.ToCString()];

    public static Result CreateStream(SocketFamily family, OpenOptions options = default) =>
        Kernel.Call(SystemCall.Socket, (int)family, (int)SocketKind.Stream | (int)(options | OpenOptions.CloseOnExec));

    public static Result Bind(int socket, ReadOnlySpan<byte> address) => CallWith(SystemCall.Bind, socket, address);

    public static Result Connect(int socket, ReadOnlySpan<byte> address) =>
        CallWith(SystemCall.Connect, socket, address);

    public static Result Listen(int socket, int backlog) => Kernel.Call(SystemCall.Listen, socket, backlog);

    /// <summary>Returns the connection's socket. The peer means something only in the Internet family.</summary>
    public static Result Accept(int socket, out Endpoint peer, OpenOptions options = default)
    {
        Endpoint found = default;
        int size = sizeof(Endpoint);
        Result result = Kernel.CallThroughSignals(
            SystemCall.Accept4, socket, &found, &size, (int)(options | OpenOptions.CloseOnExec));
        peer = found;
        return result;
    }

    /// <summary>Returns how many bytes were sent. A peer that has gone causes an error, not a signal.</summary>
    public static Result Send(int socket, ReadOnlySpan<byte> bytes) =>
        CallWith(SystemCall.Sendto, socket, bytes, MessageOptions.NoSignal);

    /// <summary>Returns how many bytes were received, which is zero at the end of the stream.</summary>
    public static Result Receive(int socket, Span<byte> buffer, MessageOptions options = MessageOptions.None) =>
        CallWith(SystemCall.Recvfrom, socket, buffer, options);

    /// <summary>What has arrived can still be read. Then the stream ends.</summary>
    public static void StopReceiving(int socket) => Kernel.Call(SystemCall.Shutdown, socket, Reading);

    public static void StopSending(int socket) => Kernel.Call(SystemCall.Shutdown, socket, Writing);

    /// <summary>The first word of an option, or zero if the socket has no such option.</summary>
    public static int Get(int socket, SocketOption option)
    {
        int value = 0, size = sizeof(int);
        Kernel.Call(SystemCall.Getsockopt, socket, option.Level, option.Name, &value, &size);
        return value;
    }

    public static Result Enable(int socket, SocketOption option)
    {
        int value = 1;
        return Kernel.Call(SystemCall.Setsockopt, socket, option.Level, option.Name, &value, sizeof(int));
    }

    /// <summary>Empty if it has none.</summary>
    public static byte[] OwnAddress(int socket) => Address(SystemCall.Getsockname, socket);

    /// <inheritdoc cref="OwnAddress"/>
    public static byte[] PeerAddress(int socket) => Address(SystemCall.Getpeername, socket);

    private static byte[] Address(SystemCall call, int socket)
    {
        byte* address = stackalloc byte[MaxAddressSize];
        int size = MaxAddressSize;
        return Kernel.Call(call, socket, address, &size).Failed
            ? []
            : [.. new Span<byte>(address, Math.Min(size, MaxAddressSize))];
    }

    private static Result CallWith(
        SystemCall call, int socket, ReadOnlySpan<byte> bytes, MessageOptions options = MessageOptions.None)
    {
        fixed (byte* start = bytes)
        {
            return Kernel.CallThroughSignals(call, socket, start, bytes.Length, (int)options);
        }
    }
}

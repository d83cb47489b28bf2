using System.Buffers.Binary;
using System.Runtime.InteropServices;

namespace Bodkin.Debugger.Transport;

/// <summary>An IPv4 address and a port, laid out as <c>struct sockaddr_in</c>.</summary>
[StructLayout(LayoutKind.Sequential, Size = Size)]
internal readonly record struct Endpoint(ushort Family, ushort NetworkPort, uint NetworkAddress)
{
    public const int Size = 16;
    public const uint Anywhere = 0, Loopback = 0x7F00_0001;

    public ushort Port => BinaryPrimitives.ReverseEndianness(NetworkPort);

    public static Endpoint At(uint address, ushort port) =>
        new(Libc.Internet, BinaryPrimitives.ReverseEndianness(port), BinaryPrimitives.ReverseEndianness(address));
}

/// <summary><c>struct pollfd</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal record struct PollEntry(int Descriptor, short Wanted, short Found = 0)
{
    public const short Input = 1, Output = 4;
}

/// <summary>
/// Sockets from the C library. Those of .NET would start threads, and take the program's descriptors.
/// </summary>
internal static partial class Libc
{
    public const int Internet = 2, Stream = 1, NonBlocking = 0x800, CloseOnExec = 0x8_0000;
    public const int SocketLevel = 1, ReuseAddress = 2, TcpLevel = 6, NoDelay = 1;
    public const int NoSignal = 0x4000;
    public const int Interrupted = 4, WouldBlock = 11;

    private const string Library = "libc";

    public static bool MayRetry => Marshal.GetLastPInvokeError() is Interrupted or WouldBlock;

    /// <exception cref="IOException">The result is negative.</exception>
    public static int Check(int result) =>
        result >= 0 ? result : throw new IOException(Marshal.GetLastPInvokeErrorMessage());

    public static int Number(this SafeHandle handle) => (int)handle.DangerousGetHandle();

    [LibraryImport(Library, EntryPoint = "socket", SetLastError = true)]
    public static partial int Socket(int family, int type, int protocol);

    [LibraryImport(Library, EntryPoint = "setsockopt", SetLastError = true)]
    public static partial int SetOption(int socket, int level, int option, in int value, int size = sizeof(int));

    [LibraryImport(Library, EntryPoint = "bind", SetLastError = true)]
    public static partial int Bind(int socket, in Endpoint endpoint, int size = Endpoint.Size);

    [LibraryImport(Library, EntryPoint = "listen", SetLastError = true)]
    public static partial int Listen(int socket, int backlog);

    [LibraryImport(Library, EntryPoint = "accept4", SetLastError = true)]
    public static partial int Accept(int socket, out Endpoint peer, ref int size, int options);

    [LibraryImport(Library, EntryPoint = "getsockname", SetLastError = true)]
    public static partial int GetName(int socket, out Endpoint own, ref int size);

    [LibraryImport(Library, EntryPoint = "recv", SetLastError = true)]
    public static partial nint Receive(int socket, Span<byte> bytes, nint size, int options);

    [LibraryImport(Library, EntryPoint = "send", SetLastError = true)]
    public static partial nint Send(int socket, ReadOnlySpan<byte> bytes, nint size, int options);

    [LibraryImport(Library, EntryPoint = "poll")]
    public static partial int Poll(Span<PollEntry> entries, nint count, int milliseconds);

    [LibraryImport(Library, EntryPoint = "eventfd", SetLastError = true)]
    public static partial int CreateCounter(uint start, int options);

    [LibraryImport(Library, EntryPoint = "eventfd_write")]
    public static partial int AddToCounter(int counter, ulong value);

    [LibraryImport(Library, EntryPoint = "eventfd_read")]
    public static partial int TakeCounter(int counter, out ulong value);

    [LibraryImport(Library, EntryPoint = "open", SetLastError = true)]
    public static partial int Open(ReadOnlySpan<byte> path, int options);

    [LibraryImport(Library, EntryPoint = "geteuid")]
    public static partial uint GetUser();

    [LibraryImport(Library, EntryPoint = "kill")]
    public static partial int Kill(int process, int signal);
}

using System.Runtime.InteropServices;

namespace Bodkin.Gpu.Protocol;

/// <summary>Sockets, from the C library. .NET's own would start threads in the program's process.</summary>
internal static unsafe partial class Libc
{
    public const int Interrupted = 4;
    public const int MaxSocketPath = 107;

    private const int UnixFamily = 1, StreamType = 1, CloseOnExec = 0x80000, NoSignal = 0x4000;
    private const int DuplicateClosingOnExec = 1030, ShutReading = 0;

    public static int NewSocket() => Socket(UnixFamily, StreamType | CloseOnExec, 0);

    public static bool Connect(int socket, string path) =>
        AddressOf(path) is var address && Retry(() => Connect(socket, address, address.Length)) == 0;

    public static bool Listen(int socket, string path) =>
        AddressOf(path) is var address && Bind(socket, address, address.Length) == 0
            && Listen(socket, short.MaxValue) == 0;

    public static int Accept(int socket) => (int)Retry(() => Accept(socket, 0, 0, CloseOnExec));

    /// <summary>What has arrived can still be read. Then the stream ends.</summary>
    public static void StopReceiving(int socket) => _ = Shutdown(socket, ShutReading);

    /// <summary>
    /// Moves a descriptor to a number that is at least <paramref name="lowest"/>, if the limit allows.
    /// </summary>
    public static int MoveUp(int file, int lowest)
    {
        int moved = Control(file, DuplicateClosingOnExec, lowest);
        return moved >= 0 && Close(file) == 0 ? moved : file;
    }

    public static int OpenFolder(string path) => Open(path, CloseOnExec);

    public static long Send(int socket, nint bytes, int length) => Retry(() => Send(socket, bytes, length, NoSignal));

    public static long Receive(int socket, nint bytes, int length) => Retry(() => Receive(socket, bytes, length, 0));

    public static long Retry(Func<long> call)
    {
        long result;
        do
        {
            result = call();
        }
        while (result < 0 && Marshal.GetLastPInvokeError() == Interrupted);
        return result;
    }

    [LibraryImport("libc", EntryPoint = "close")]
    public static partial int Close(int file);

    private static byte[] AddressOf(string path) => [UnixFamily, 0, .. System.Text.Encoding.UTF8.GetBytes(path), 0];

    [LibraryImport("libc", EntryPoint = "socket", SetLastError = true)]
    private static partial int Socket(int family, int type, int protocol);

    [LibraryImport("libc", EntryPoint = "connect", SetLastError = true)]
    private static partial int Connect(int socket, byte[] address, int length);

    [LibraryImport("libc", EntryPoint = "bind", SetLastError = true)]
    private static partial int Bind(int socket, byte[] address, int length);

    [LibraryImport("libc", EntryPoint = "listen", SetLastError = true)]
    private static partial int Listen(int socket, int backlog);

    [LibraryImport("libc", EntryPoint = "accept4", SetLastError = true)]
    private static partial int Accept(int socket, nint address, nint length, int flags);

    [LibraryImport("libc", EntryPoint = "open", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Open(string path, int flags);

    [LibraryImport("libc", EntryPoint = "shutdown")]
    private static partial int Shutdown(int socket, int how);

    [LibraryImport("libc", EntryPoint = "fcntl")]
    private static partial int Control(int file, int command, int argument);

    [LibraryImport("libc", EntryPoint = "send", SetLastError = true)]
    private static partial long Send(int socket, nint bytes, long length, int flags);

    [LibraryImport("libc", EntryPoint = "recv", SetLastError = true)]
    private static partial long Receive(int socket, nint bytes, long length, int flags);
}

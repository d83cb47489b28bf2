using System.Runtime.InteropServices;
using System.Text;
using Bodkin.Provenance;

namespace Bodkin.Tools.Tracking;

/// <summary>Asks the kernel about the program's descriptors and paths, without changing any.</summary>
internal static unsafe partial class Kernel
{
    public const int CurrentFolder = -100;

    private const int MaxPath = 4096;

    public static int ProcessId => (int)Ask(SystemCall.Getpid);

    /// <summary>Gives -1 for any error.</summary>
    public static long Ask(SystemCall call, long a = 0, long b = 0, long c = 0, long d = 0, long e = 0) =>
        Syscall((long)call, a, b, c, d, e);

    public static FileStatus? Status(int descriptor) =>
        descriptor < 0 ? null : Status(descriptor, [], PathOptions.EmptyPath);

    public static FileStatus? Status(int folder, ReadOnlySpan<byte> path, PathOptions options = PathOptions.None)
    {
        const int BasicsAndBirth = 0xFFF;
        FileStatus status;
        fixed (byte* name = path.IsEmpty ? "\0"u8 : Terminated(path))
        {
            long result = Ask(SystemCall.Statx, folder, (long)name, (long)options, BasicsAndBirth, (long)&status);
            return result < 0 ? null : status;
        }
    }

    public static OpenOptions Options(int descriptor)
    {
        const int GetOptions = 3;
        return (OpenOptions)Ask(SystemCall.Fcntl, descriptor, GetOptions);
    }

    public static long Position(int descriptor) => Ask(SystemCall.Lseek, descriptor, 0, (long)SeekOrigin.Current);

    /// <summary>Whether a read or write would return at once.</summary>
    public static bool IsReady(int descriptor, bool forWriting)
    {
        const short Readable = 1, Writable = 4;
        var request = new PollRequest(descriptor, forWriting ? Writable : Readable, 0);
        return Ask(SystemCall.Poll, (long)&request, 1) != 0;
    }

    /// <summary>How many bytes a pipe holds.</summary>
    public static int Unread(int descriptor)
    {
        const int CountUnread = 0x541B;
        int count = 0;
        Ask(SystemCall.Ioctl, descriptor, CountUnread, (long)&count);
        return count;
    }

    public static Activity ActivityOf(int thread)
    {
        // Counted from the state, which follows the thread's name.
        const int ThreadsField = 17;
        try
        {
            string status = File.ReadAllText($"/proc/{thread}/stat");
            return status[(status.LastIndexOf(')') + 1)..].TrimStart().Split(' ') switch
            {
                ["R" or "D", ..] => Activity.Busy,
                ["S", ..] fields when fields.ElementAtOrDefault(ThreadsField) != "1" => Activity.AsleepAmongOthers,
                _ => Activity.Idle,
            };
        }
        catch (Exception problem) when (problem is IOException or UnauthorizedAccessException)
        {
            return Activity.Idle;
        }
    }

    public static RawPath? PathOf(int descriptor) =>
        ReadLink(LinkTo(descriptor)) is byte[] path ? RawPath.FromBytes(path) : null;

    /// <summary>The absolute path with no links in its folders, and if it is followed none at its end either.</summary>
    public static RawPath? Resolve(int folder, ReadOnlySpan<byte> path, bool follows)
    {
        if (path.IsEmpty)
        {
            return PathOf(folder);
        }

        byte[] whole = [.. path[0] == '/' ? [] : LinkTo(folder), .. "/"u8, .. path.Trim("/"u8)];
        if (follows)
        {
            // A descriptor's link may lead to a file that has no name.
            return (RealPath(whole) ?? ReadLink(whole)) is byte[] target ? RawPath.FromBytes(target) : null;
        }

        int name = Array.LastIndexOf(whole, (byte)'/') + 1;
        return RealPath(whole.AsSpan(0, name)) is byte[] parent
            ? RawPath.FromBytes([.. parent.AsSpan().TrimEnd("/"u8), .. whole.AsSpan(name - 1)])
            : null;
    }

    /// <summary>An image's path, with the bytes that are not UTF-8 and that a string has lost.</summary>
    public static RawPath PathOf(Image image)
    {
        const string Mappings = "/proc/self/map_files";
        byte[]? path = image.Path.Contains('\uFFFD') && Directory.Exists(Mappings)
            ? Directory.GetFileSystemEntries(Mappings)
                .Select(link => ReadLink(Encoding.UTF8.GetBytes(link)))
                .FirstOrDefault(target => target is not null && Encoding.UTF8.GetString(target) == image.Path)
            : null;
        return path is null ? RawPath.FromText(image.Path) : RawPath.FromBytes(path);
    }

    /// <summary>A path in the program's memory; empty if there is none.</summary>
    public static byte[] PathAt(ulong address)
    {
        Span<byte> bytes = stackalloc byte[MaxPath];
        return [.. bytes[..Math.Max(0, bytes[..ProgramMemory.Read(address, bytes)].IndexOf((byte)0))]];
    }

    private static byte[] LinkTo(int descriptor) => descriptor == CurrentFolder
        ? [.. "/proc/thread-self/cwd"u8]
        : Encoding.UTF8.GetBytes($"/proc/thread-self/fd/{descriptor}");

    private static byte[] Terminated(ReadOnlySpan<byte> path) => [.. path, 0];

    private static byte[]? ReadLink(ReadOnlySpan<byte> path)
    {
        byte* target = stackalloc byte[MaxPath];
        fixed (byte* name = Terminated(path))
        {
            long length = Ask(SystemCall.Readlink, (long)name, (long)target, MaxPath);
            return length <= 0 ? null : [.. new Span<byte>(target, (int)length)];
        }
    }

    private static byte[]? RealPath(ReadOnlySpan<byte> path)
    {
        byte* resolved = stackalloc byte[MaxPath];
        return RealPath(Terminated(path), resolved) is null
            ? null
            : [.. MemoryMarshal.CreateReadOnlySpanFromNullTerminated(resolved)];
    }

    [LibraryImport("libc", EntryPoint = "realpath")]
    private static partial byte* RealPath(ReadOnlySpan<byte> path, byte* resolved);

    [LibraryImport("libc", EntryPoint = "syscall")]
    private static partial long Syscall(long call, long a, long b, long c, long d, long e);

    private readonly record struct PollRequest(int Descriptor, short Wanted, short Found);
}

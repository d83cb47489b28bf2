using System.Runtime.InteropServices;

namespace Bodkin.Tools.Tracking;

[Flags]
internal enum OpenOptions
{
    WriteOnly = 1,
    ReadWrite = 2,
    Create = 0x40,
    Truncate = 0x200,
    Append = 0x400,
    NonBlocking = 0x800,
    PathOnly = 0x200000,
    Temporary = 0x400000,
}

[Flags]
internal enum PathOptions
{
    None = 0,
    NoFollow = 0x100,
    Follow = 0x400,
    EmptyPath = 0x1000,
}

[Flags]
internal enum MessageOptions
{
    None = 0,
    OutOfBand = 1,
    Peek = 2,
    Truncate = 0x20,
    DontWait = 0x40,
    ErrorQueue = 0x2000,
}

/// <summary>What a thread is doing.</summary>
internal enum Activity
{
    /// <summary>Running, or waiting for a processor or a disk.</summary>
    Busy,

    /// <summary>Asleep in a process with other threads, so perhaps only until their callbacks are done.</summary>
    AsleepAmongOthers,

    /// <summary>Asleep alone, stopped or gone.</summary>
    Idle,
}

/// <summary>The type bits of a file's mode.</summary>
internal enum FileKind
{
    Pipe = 1,
    Device = 2,
    Folder = 4,
    Disk = 6,
    Regular = 8,
    Socket = 12,
}

/// <summary>The fields of <c>struct statx</c> that matter here.</summary>
[StructLayout(LayoutKind.Explicit, Size = 256)]
internal readonly struct FileStatus
{
    private const int TypeShift = 12;

    [FieldOffset(16)] public readonly uint Links;
    [FieldOffset(32)] public readonly ulong Inode;
    [FieldOffset(40)] public readonly long Size;
    [FieldOffset(28)] private readonly ushort _mode;
    [FieldOffset(80)] private readonly ulong _birthSeconds;
    [FieldOffset(88)] private readonly uint _birthNanoseconds;
    [FieldOffset(136)] private readonly ulong _device;

    public FileKind Kind => (FileKind)(_mode >> TypeShift);

    /// <summary>Tells this file from all others, and from most that have had its inode before it.</summary>
    public Key Key => default(Key).With(_device).With(Inode).With(_birthSeconds).With(_birthNanoseconds);
}

/// <summary><c>struct iovec</c>.</summary>
internal readonly record struct IoVector(ulong Address, long Length);

/// <summary><c>struct msghdr</c>.</summary>
internal readonly record struct MessageHeader(
    ulong Name, int NameLength, ulong Vectors, long VectorCount, ulong Control, long ControlLength, int Flags);

/// <summary><c>struct mmsghdr</c>.</summary>
internal readonly record struct CountedMessage(MessageHeader Header, uint Length);

/// <summary><c>struct file_clone_range</c>.</summary>
internal readonly record struct CloneRange(long Source, long SourceOffset, long Length, long Offset);

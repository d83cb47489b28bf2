using System.Runtime.InteropServices;

namespace Bodkin.Linux;

[Flags]
internal enum OpenOptions
{
    Read = 0,
    Write = 1,
    ReadWrite = 2,
    Create = 0x40,
    Exclusive = 0x80,
    NoTerminal = 0x100,
    Truncate = 0x200,
    Append = 0x400,
    NonBlocking = 0x800,
    NoFollow = 0x20000,
    CloseOnExec = 0x80000,
    PathOnly = 0x200000,
    Temporary = 0x400000,
}

[Flags]
internal enum PathOptions
{
    None = 0,
    NoFollow = 0x100,
    EffectiveUser = 0x200,
    Follow = 0x400,
    EmptyPath = 0x1000,
}

internal enum FileControl
{
    Duplicate = 0,
    GetDescriptorFlags = 1,
    SetDescriptorFlags = 2,
    GetOpenOptions = 3,
    DuplicateCloseOnExec = 1030,
}

/// <summary>The requests of <c>ioctl</c>.</summary>
internal enum DeviceControl : uint
{
    GetTerminalSettings = 0x5401,
    CountUnread = 0x541B,
    RegisterUserFaults = 0xC020_AA00,
    CloneFile = 0x4004_9409,
    CloneRange = 0x4020_940D,
}

/// <summary>For <c>fallocate</c>.</summary>
[Flags]
internal enum AllocationOptions
{
    PunchHole = 0x02,
    Collapse = 0x08,
    Zero = 0x10,
    Insert = 0x20,
}

/// <summary>For <c>pwritev2</c>.</summary>
[Flags]
internal enum WriteOptions
{
    Append = 0x10,
}

[Flags]
internal enum RenameOptions
{
    Exchange = 2,
}

[Flags]
internal enum CloseRangeOptions
{
    OnlyOnExec = 4,
}

/// <summary>The type bits of a file's mode.</summary>
internal enum FileKind
{
    Pipe = 0x1000,
    Device = 0x2000,
    Directory = 0x4000,
    Disk = 0x6000,
    Regular = 0x8000,
    Socket = 0xC000,
    Mask = 0xF000,
}

/// <summary>What tells one file from all others. The default stands for no file.</summary>
internal readonly record struct FileId(ulong Device, ulong Inode);

/// <summary><c>struct timespec</c>.</summary>
internal readonly record struct Timestamp(long Seconds, long Nanoseconds)
{
    public static Timestamp Of(TimeSpan time) =>
        new(time.Ticks / TimeSpan.TicksPerSecond, time.Ticks % TimeSpan.TicksPerSecond * TimeSpan.NanosecondsPerTick);
}

/// <summary>The leading fields of <c>struct stat</c>.</summary>
[StructLayout(LayoutKind.Sequential, Size = 144)]
internal readonly record struct FileStatus(
    FileId Id, ulong Links, uint Mode, uint User, uint Group, ulong Rdev, ulong Size, long BlockSize,
    long Blocks, Timestamp Accessed, Timestamp Modified)
{
    public FileKind Kind => (FileKind)Mode & FileKind.Mask;

    public bool IsRegular => Kind == FileKind.Regular;

    public bool IsDirectory => Kind == FileKind.Directory;

    public bool ChangesUser => ((UnixFileMode)Mode & (UnixFileMode.SetUser | UnixFileMode.SetGroup)) != 0;
}

/// <summary>Some fields of <c>struct statx</c>, which has a file's time of birth too.</summary>
[StructLayout(LayoutKind.Explicit, Size = 256)]
internal readonly struct ExtendedStatus
{
    [FieldOffset(16)] public readonly uint Links;
    [FieldOffset(32)] public readonly ulong Inode;
    [FieldOffset(40)] public readonly long Size;
    [FieldOffset(80)] public readonly ulong BirthSeconds;
    [FieldOffset(88)] public readonly uint BirthNanoseconds;

    /// <summary>The major and minor numbers together, which is not how <see cref="FileId"/> has them.</summary>
    [FieldOffset(136)] public readonly ulong Device;

    [FieldOffset(28)] private readonly ushort _mode;

    public FileKind Kind => (FileKind)_mode & FileKind.Mask;
}

/// <summary><c>struct file_clone_range</c>.</summary>
internal readonly record struct CloneRange(long Source, long SourceOffset, long Length, long Offset);

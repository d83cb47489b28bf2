using System.Runtime.InteropServices;

namespace Bodkin.Linux;

internal enum Errno
{
    EPERM = 1,
    ENOENT = 2,
    EINTR = 4,
    E2BIG = 7,
    EBADF = 9,
    EAGAIN = 11,
    ENOMEM = 12,
    EFAULT = 14,
    EBUSY = 16,
    EEXIST = 17,
    ENOTDIR = 20,
    EINVAL = 22,
    EMFILE = 24,
    EPIPE = 32,
    ENOSYS = 38,
    EADDRNOTAVAIL = 99,

    /// <summary>The call must be made again. The kernel uses this inside, and never returns it.</summary>
    ERESTARTSYS = 512,

    /// <summary>It must be made again whatever handler runs. Only a tracer sees this and the next two.</summary>
    ERESTARTNOINTR = 513,

    /// <summary>It must be made again unless a handler runs.</summary>
    ERESTARTNOHAND = 514,

    /// <summary>Like the last, but by <c>restart_syscall</c>, which knows how much time is left.</summary>
    ERESTART_RESTARTBLOCK = 516,
}

/// <summary>What a system call returns: a value, or a small negative number that is an error.</summary>
internal readonly record struct Result(long Value)
{
    private const long MaxErrno = 4095;

    public bool Failed => Value is < 0 and >= -MaxErrno;

    public Errno Error => Failed ? (Errno)(-Value) : 0;

    public ulong Address => (ulong)Value;

    public string Message => Marshal.GetPInvokeErrorMessage((int)Error);

    public static implicit operator Result(Errno error) => new(-(long)error);

    public static Result Success => default;

    /// <summary>The value, as a descriptor or a count.</summary>
    /// <exception cref="IOException">The call failed.</exception>
    public int OrThrow() => Failed ? throw new IOException(Message) : (int)Value;
}

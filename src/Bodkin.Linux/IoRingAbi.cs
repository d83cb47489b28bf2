using System.Runtime.InteropServices;

namespace Bodkin.Linux;

/// <summary>The layout of an io_uring.</summary>
internal static class IoRing
{
    /// <summary>The offset at which <c>mmap</c> gives the ring's array of requests.</summary>
    public const ulong OffsetOfRequests = 0x1000_0000;

    /// <summary>The size of <c>struct io_uring_sqe</c>, whose first byte is an <see cref="IoRingOperation"/>.</summary>
    public const int RequestSize = 64;
}

/// <summary><c>IORING_OP_*</c>.</summary>
internal enum IoRingOperation : byte
{
    None = 0,
    PollControl = 29,
}

/// <summary><c>IORING_SETUP_*</c>.</summary>
[Flags]
internal enum IoRingOptions : uint
{
    KernelPolls = 1 << 1,
    ProgramsMemory = 1 << 14,
}

/// <summary>The start of <c>struct io_uring_params</c>.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct IoRingSettings(uint Requests, uint Completions, IoRingOptions Options);

using System.Diagnostics;
using System.Runtime.InteropServices;
using Bodkin.Machine;

namespace Bodkin.Signals;

/// <summary>
/// Hides from a supervised thread that a stop has interrupted its system call. As in the kernel, the call is wound
/// back, and fails with <c>EINTR</c> after all only if a handler runs. Its time limit does not start again.
/// </summary>
internal sealed unsafe class PausedCall
{
    private const long NanosecondsPerSecond = 1_000_000_000;
    private const long LongestSeconds = int.MaxValue;
    private const ulong FutexCommandBits = 0x7F;

    private readonly Timestamp[] _left = GC.AllocateArray<Timestamp>(1, pinned: true);
    private (ulong Rip, ulong Rsp) _position;
    private long _start;
    private TimeSpan? _limit;

    public bool IsAt(in GuestState guest) => _position == (guest.Rip, guest.Registers.Rsp);

    /// <summary>The request to make, for a thread that is just past its <c>syscall</c>.</summary>
    public Request Begin(Request request, in GuestState guest)
    {
        bool isResumed = _position == PositionOfCall(guest);
        (int index, bool isInMilliseconds) = FindTimeLimit(request);
        Span<ulong> words = MemoryMarshal.Cast<Request, ulong>(new Span<Request>(ref request))[1..];
        if (!isResumed)
        {
            (_position, _start) = (default, Stopwatch.GetTimestamp());
            _limit = index < 0 ? null : ReadTimeLimit(words[index], isInMilliseconds);
        }
        else if (index >= 0 && _limit - Stopwatch.GetElapsedTime(_start) is TimeSpan rest)
        {
            rest = rest < TimeSpan.Zero ? TimeSpan.Zero : rest;
            (long seconds, long nanoseconds) =
                Math.DivRem(rest.Ticks * TimeSpan.NanosecondsPerTick, NanosecondsPerSecond);
            _left[0] = new Timestamp(seconds, nanoseconds);
            words[index] = isInMilliseconds
                ? (ulong)Math.Ceiling(rest.TotalMilliseconds)
                : (ulong)Marshal.UnsafeAddrOfPinnedArrayElement(_left, 0);
        }

        return request;
    }

    /// <summary>The result to use.</summary>
    public Result End(Request request, Result result, in GuestState guest, bool willStop)
    {
        // The descriptor is closed even when the call is interrupted.
        bool pauses = result.Error == Errno.EINTR && willStop && request.Call != SystemCall.Close;
        _position = pauses ? PositionOfCall(guest) : result.Error == Errno.ERESTARTSYS ? _position : default;
        return pauses ? Errno.ERESTARTSYS : result;
    }

    /// <summary>A handler is about to run.</summary>
    public void Fail(ref GuestState guest)
    {
        if (IsAt(guest))
        {
            guest.Rip += SystemCallGate.InstructionLength;
            (guest.Registers.Rax, _position) = (((Result)Errno.EINTR).Address, default);
        }
    }

    private static (ulong, ulong) PositionOfCall(in GuestState guest) =>
        (guest.Rip - SystemCallGate.InstructionLength, guest.Registers.Rsp);

    // The other calls have a deadline, or the kernel has left the remaining time in their argument.
    private static (int Argument, bool IsInMilliseconds) FindTimeLimit(Request request) => request.Call switch
    {
        SystemCall.Nanosleep => (0, false),
        SystemCall.ClockNanosleep when request.B == 0 => (2, false),
        SystemCall.RtSigtimedwait => (2, false),
        SystemCall.Futex when (request.B & FutexCommandBits) == 0 => (3, false),
        SystemCall.Semtimedop or SystemCall.EpollPwait2 => (3, false),
        SystemCall.IoGetevents or SystemCall.IoPgetevents => (4, false),
        SystemCall.Poll => (2, true),
        SystemCall.EpollWait or SystemCall.EpollPwait => (3, true),
        _ => (-1, false),
    };

    private static TimeSpan? ReadTimeLimit(ulong argument, bool isInMilliseconds) =>
        isInMilliseconds ? ((int)argument > 0 ? TimeSpan.FromMilliseconds((int)argument) : null)
        : argument != 0 && GuestMemory.TryRead(argument, out Timestamp time)
            && time is { Seconds: >= 0 and < LongestSeconds, Nanoseconds: >= 0 and < NanosecondsPerSecond }
            ? TimeSpan.FromSeconds(time.Seconds) + new TimeSpan((time.Nanoseconds / TimeSpan.NanosecondsPerTick) + 1)
        : null;
}

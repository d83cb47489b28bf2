using System.Diagnostics;
using System.Runtime.InteropServices;
using Bodkin.Machine;

namespace Bodkin.Signals;

/// <summary>
/// Hides from a thread that a stop has interrupted its system call. As in the kernel, the call is wound back, and
/// fails with <c>EINTR</c> after all only if a handler runs.
/// </summary>
/// <param name="keepsTime">Whether a resumed call keeps its deadline. Each call then reads the clock.</param>
internal sealed unsafe class PausedCall(bool keepsTime)
{
    private const long NanosecondsPerSecond = 1_000_000_000;
    private const long LongestSeconds = int.MaxValue;
    private const ulong FutexCommandBits = 0x7F;

    private readonly Timestamp[] _left = keepsTime ? GC.AllocateArray<Timestamp>(1, pinned: true) : [];
    private (ulong Rip, ulong Rsp) _position;
    private bool _survivesRestartingHandler;
    private bool _isKernelsToResume;
    private long _start;
    private TimeSpan? _limit;

    /// <summary>How many paused calls a handler has made fail with <c>EINTR</c>.</summary>
    public int Failures { get; private set; }

    /// <summary>Winds back the call that a tracer has stopped a thread in, if it was one that waits.</summary>
    public void TakeOver(ref GuestState guest, SystemCall call)
    {
        Errno state = call < 0 ? 0 : new Result((long)guest.Registers.Rax).Error;
        if (state is < Errno.ERESTARTSYS or > Errno.ERESTART_RESTARTBLOCK)
        {
            return;
        }

        _position = state == Errno.ERESTARTNOINTR ? default : PositionOfCall(guest);
        (_survivesRestartingHandler, _isKernelsToResume) =
            (state == Errno.ERESTARTSYS, state == Errno.ERESTART_RESTARTBLOCK);
        (guest.Rip, guest.Registers.Rax) = (guest.Rip - SystemCallGate.InstructionLength, (ulong)call);
    }

    /// <summary>The request to make, for a thread that is just past its <c>syscall</c>.</summary>
    public Request Begin(Request request, in GuestState guest)
    {
        bool isResumed = _position == PositionOfCall(guest);
        (_position, _isKernelsToResume) = isResumed ? (_position, _isKernelsToResume) : default;
        if (!keepsTime || _isKernelsToResume)
        {
            return _isKernelsToResume ? new Request(SystemCall.RestartSyscall) : request;
        }

        (int index, bool isInMilliseconds) = FindTimeLimit(request);
        Span<ulong> words = request.Arguments;
        if (!isResumed)
        {
            _start = Stopwatch.GetTimestamp();
            _limit = index < 0 ? null : ReadTimeLimit(words[index], isInMilliseconds);
        }
        else if (index >= 0 && _limit - Stopwatch.GetElapsedTime(_start) is TimeSpan rest)
        {
            rest = rest < TimeSpan.Zero ? TimeSpan.Zero : rest;
            _left[0] = Timestamp.Of(rest);
            words[index] = isInMilliseconds
                ? (ulong)Math.Ceiling(rest.TotalMilliseconds)
                : (ulong)Marshal.UnsafeAddrOfPinnedArrayElement(_left, 0);
        }

        return request;
    }

    /// <summary>The call's result, or <c>ERESTARTSYS</c> if a stop has interrupted it.</summary>
    public Result End(Request request, Result result, ref ThreadContext thread, bool willStop)
    {
        // close must not be repeated. And restart_syscall fails with EINTR if the kernel has forgotten the call.
        bool pauses = result.Error == Errno.EINTR && request.Call != SystemCall.Close
            && (willStop || (_isKernelsToResume && thread.Attention == 0));
        if (pauses || (result.Error == Errno.ERESTARTSYS && (thread.Attention & Attention.CallWoundBack) != 0))
        {
            (_position, _survivesRestartingHandler) = (PositionOfCall(thread.Guest), !pauses);
        }
        else if (result.Error != Errno.ERESTARTSYS)
        {
            _position = default;
        }

        _isKernelsToResume = false;
        return pauses ? Errno.ERESTARTSYS : result;
    }

    public bool IsAt(in GuestState guest) => _position == (guest.Rip, guest.Registers.Rsp);

    /// <summary>Before a handler runs: makes a paused call fail with <c>EINTR</c>, as it would natively.</summary>
    public void Fail(ref GuestState guest, in SignalAction action)
    {
        if (IsAt(guest) && !(_survivesRestartingHandler && action.Options.HasFlag(ActionOptions.Restart)))
        {
            Failures++;
            guest.Rip += SystemCallGate.InstructionLength;
            (guest.Registers.Rax, _position) = (((Result)Errno.EINTR).Address, default);
        }
    }

    private static (ulong, ulong) PositionOfCall(in GuestState guest) =>
        (guest.Rip - SystemCallGate.InstructionLength, guest.Registers.Rsp);

    // Finds a relative timeout. Other calls have a deadline, or the kernel updates their argument itself.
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

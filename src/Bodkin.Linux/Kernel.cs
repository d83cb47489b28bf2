using System.Runtime.InteropServices;

namespace Bodkin.Linux;

/// <summary>An argument of a system call: any integer or pointer.</summary>
internal readonly unsafe record struct Word(ulong Value)
{
    public static implicit operator Word(ulong value) => new(value);

    public static implicit operator Word(long value) => new((ulong)value);

    public static implicit operator Word(int value) => new((ulong)value);

    public static implicit operator Word(void* value) => new((ulong)value);
}

/// <summary>The system calls that Bodkin makes for itself.</summary>
internal static unsafe class Kernel
{
    public static int ProcessId => (int)Call(SystemCall.Getpid).Value;

    public static int ThreadId => (int)Call(SystemCall.Gettid).Value;

    /// <summary>The calling thread's.</summary>
    public static PersonalityOptions Personality =>
        (PersonalityOptions)Math.Max(0, Call(SystemCall.Personality, (ulong)PersonalityOptions.Query).Value);

    public static uint EffectiveUser => (uint)Call(SystemCall.Geteuid).Value;

    public static Result Call(
        SystemCall call,
        Word a = default,
        Word b = default,
        Word c = default,
        Word d = default,
        Word e = default,
        Word f = default) => FromLibc(Libc.Syscall(call, a.Value, b.Value, c.Value, d.Value, e.Value, f.Value));

    /// <summary>Makes a call again each time that a signal interrupts it.</summary>
    public static Result CallThroughSignals(SystemCall call, Word a, Word b, Word c, Word d = default)
    {
        Result result;
        do
        {
            result = Call(call, a, b, c, d);
        }
        while (result.Error == Errno.EINTR);
        return result;
    }

    public static Result Map(
        ulong address, ulong size, Protection protection, MapOptions options, int file = -1, ulong offset = 0) =>
        Call(SystemCall.Mmap, address, size, (int)protection, (int)options, file, offset);

    /// <summary>
    /// Maps memory for a library. This goes through the C library, whose <c>mmap</c> the engine replaces with one that
    /// keeps out of the program's part of the address space.
    /// </summary>
    public static Result MapAnywhere(ulong size, Protection protection, MapOptions options, int file = -1) =>
        FromLibc(Libc.Map(0, size, protection, options, file, 0));

    public static Result Unmap(AddressRange range) => Call(SystemCall.Munmap, range.Start, range.Size);

    public static Result Protect(AddressRange range, Protection protection) =>
        Call(SystemCall.Mprotect, range.Start, range.Size, (int)protection);

    public static Result Advise(AddressRange range, MemoryAdvice advice) =>
        Call(SystemCall.Madvise, range.Start, range.Size, (int)advice);

    /// <summary>Asks for huge pages wherever a whole one fits. The kernel may have none.</summary>
    public static void UseHugePages(AddressRange range) => Advise(range, MemoryAdvice.HugePages);

    public static bool IsOwnThread(int id) => !Call(SystemCall.Tgkill, ProcessId, id, 0).Failed;

    /// <summary>Unregisters the robust list and the id word that the kernel updates when this thread ends.</summary>
    /// <param name="idAddress">The word that is to be cleared then, or zero.</param>
    public static void ResetExitWords(ulong idAddress)
    {
        const int RobustListSize = 24;
        Call(SystemCall.SetRobustList, 0, RobustListSize);
        Call(SystemCall.SetTidAddress, idAddress);
    }

    public static void Yield() => Call(SystemCall.SchedYield);

    public static void FillWithRandom(Span<byte> bytes)
    {
        fixed (byte* start = bytes)
        {
            Call(SystemCall.Getrandom, start, bytes.Length);
        }
    }

    public static void SetSignalMask(SignalSet mask) =>
        Call(SystemCall.RtSigprocmask, (int)MaskChange.Set, &mask, 0, sizeof(SignalSet));

    public static SignalSet GetSignalMask()
    {
        SignalSet mask;
        Call(SystemCall.RtSigprocmask, (int)MaskChange.Block, 0, &mask, sizeof(SignalSet));
        return mask;
    }

    public static SignalSet GetPendingSignals()
    {
        SignalSet pending;
        Call(SystemCall.RtSigpending, &pending, sizeof(SignalSet));
        return pending;
    }

    /// <summary>Takes one of some blocked signals from the kernel, if one is pending or comes in time.</summary>
    public static SignalInfo? TakeSignal(SignalSet among, Timestamp limit = default)
    {
        SignalInfo info;
        return Call(SystemCall.RtSigtimedwait, &among, &info, &limit, sizeof(SignalSet)).Failed ? null : info;
    }

    public static void SetThreadName(OsString name)
    {
        fixed (byte* text = name.ToCString())
        {
            Call(SystemCall.Prctl, (int)ProcessControl.SetName, text);
        }
    }

    public static void SetSignalAction(Signal signal, SignalAction action) =>
        Call(SystemCall.RtSigaction, (int)signal, &action, 0, sizeof(SignalSet));

    public static SignalAction GetSignalAction(Signal signal)
    {
        SignalAction action;
        Call(SystemCall.RtSigaction, (int)signal, 0, &action, sizeof(SignalSet));
        return action;
    }

    public static Result Kill(int process, Signal signal) => Call(SystemCall.Kill, process, (int)signal);

    public static void SendToThisThread(SignalInfo info) =>
        Call(SystemCall.RtTgsigqueueinfo, ProcessId, ThreadId, (int)info.Signal, &info);

    /// <summary>
    /// Only the first thread may say who sent a signal; from any other it seems to come from this process.
    /// </summary>
    public static void SendToThisProcess(SignalInfo info)
    {
        if (Call(SystemCall.RtSigqueueinfo, ProcessId, (int)info.Signal, &info).Failed)
        {
            Kill(ProcessId, info.Signal);
        }
    }

    public static bool MayRaiseHardLimits()
    {
        const uint FirstCapabilityVersion = 0x1998_0330, ResourceCapability = 1 << 24;
        uint* versionAndProcess = stackalloc uint[] { FirstCapabilityVersion, 0 };
        uint* effectivePermittedInheritable = stackalloc uint[3];
        Call(SystemCall.Capget, versionAndProcess, effectivePermittedInheritable);
        return (effectivePermittedInheritable[0] & ResourceCapability) != 0;
    }

    public static ResourceLimit GetLimit(Resource resource)
    {
        ResourceLimit limit;
        Call(SystemCall.Prlimit, 0, (int)resource, 0, &limit);
        return limit;
    }

    public static Result SetLimit(Resource resource, ResourceLimit limit) =>
        Call(SystemCall.Prlimit, 0, (int)resource, &limit, 0);

    // The C library gives -1 for every error, and leaves the number in errno.
    private static Result FromLibc(long result) =>
        result == -1 ? (Errno)Marshal.GetLastSystemError() : new Result(result);
}

using System.Diagnostics.CodeAnalysis;
using Bodkin.Cache;
using Bodkin.Host;
using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Translation;

namespace Bodkin.Processes;

/// <summary>All that belongs to one address space: the memory, its translations, the threads and the tool.</summary>
internal sealed unsafe class Engine
{
    private bool _hasEnded;

    public Engine(GuestProcess process, MemoryMap map, TranslationOptions options, IToolEvents tool)
    {
        // Hard limits that Bodkin was started under bind the engine too. Each zone reserves a few times its size.
        const ulong SmallestCache = 1 << 20, ShareOfLimit = 128;
        ulong limit = Math.Min(Kernel.GetLimit(Resource.AddressSpace).Hard, Kernel.GetLimit(Resource.Data).Hard);
        ulong cacheSize = Math.Min(options.CacheSize, Math.Max(SmallestCache, Page.Floor(limit / ShareOfLimit)));
        (Process, Tool) = (process, tool);
        Space = new AddressSpace(map, new CodeCache(cacheSize, Threads.AnyIn));
        Translator = new Translator(Space.Cache, Space.Watch, tool, options);
        Safepoint = new Safepoint(Threads, Space);
        Detach = new DetachRequest(Safepoint);
    }

    /// <summary>It is set before any thread runs.</summary>
    public IBackEnd BackEnd { get; set; } = null!;

    /// <summary>The process that owns this memory. Others, such as a child of <c>vfork</c>, only share it.</summary>
    public GuestProcess Process { get; set; }

    public Safepoint Safepoint { get; }

    public DetachRequest Detach { get; }

    public IToolEvents Tool { get; }

    public ThreadList Threads { get; } = new();

    public AddressSpace Space { get; }

    public Translator Translator { get; }

    /// <summary>Refuses an action that would deadlock under the engine's lock, which callbacks hold.</summary>
    public void RequireOutsideCallback(string what)
    {
        if (Space.Lock.IsHeldByCurrentThread)
        {
            throw new InvalidOperationException($"A callback cannot {what}; an analysis routine can.");
        }
    }

    /// <summary>Ends the calling thread's process with a status.</summary>
    [DoesNotReturn]
    public void Exit(GuestThread thread, int status)
    {
        End(thread, new Ending(Status: (byte)status));
        Leave(thread, new Request(SystemCall.ExitGroup, (ulong)status));
    }

    /// <summary>Ends the calling thread's process by a signal's default action.</summary>
    [DoesNotReturn]
    public void Die(GuestThread thread, SignalInfo cause)
    {
        End(thread, new Ending(Signal: cause.Signal));
        Kernel.SetSignalMask(SignalSet.All);
        Kernel.SetSignalAction(cause.Signal, default);
        Kernel.SendToThisThread(cause);
        SignalSet fatal = SignalSet.Of(cause.Signal);
        var unblock = new Request(SystemCall.RtSigprocmask, (ulong)MaskChange.Unblock, (ulong)&fatal, 0, sizeof(ulong));
        Leave(thread, unblock, cause.Signal);
    }

    /// <summary>Makes a thread's last system call through the gate, so that it does not end while busy.</summary>
    [DoesNotReturn]
    public static void Leave(GuestThread thread, Request last, Signal signal = default)
    {
        const int KilledBy = 128;
        Kernel.SetSignalMask(SignalSet.All);
        do
        {
            (thread.Context.Attention, thread.Context.Generation) = (0, 0);
        }
        while (SystemCallGate.Call(last).Error == Errno.ERESTARTSYS);

        // The first process of a namespace cannot send itself a fatal signal, but it does die of a fault.
        if (signal != default)
        {
            ForcedFault.Raise(signal);
        }

        Failure.ExitProcess(KilledBy + (int)signal);
    }

    /// <summary>
    /// Stops the other threads and lets the tool report. They stay stopped unless another process needs them.
    /// </summary>
    public void Report(GuestThread thread, Ending ending)
    {
        Safepoint.Stop(thread, SafepointKind.OutsideCache);
        if (!_hasEnded)
        {
            Tool.ProgramEnded(ending);
            _hasEnded = ending != default;
        }

        if (Threads.HasOtherProcessThan(thread.Process))
        {
            Safepoint.Resume(thread);
        }
    }

    private void End(GuestThread thread, Ending ending)
    {
        Kernel.SetSignalMask(SignalSet.All - SignalSet.Faults);
        if (!thread.Process.BorrowsMemory)
        {
            Report(thread, ending);
        }
    }
}

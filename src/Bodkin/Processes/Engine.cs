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

    public Engine(MemoryMap map, ulong cacheSize, IToolEvents tool)
    {
        Tool = tool;
        Space = new AddressSpace(map, new CodeCache(cacheSize, Threads.AnyIn));
        Translator = new Translator(Space.Cache, Space.Watch, tool.Instrument);
    }

    public IToolEvents Tool { get; }

    public ThreadList Threads { get; } = new();

    public AddressSpace Space { get; }

    public Translator Translator { get; }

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
        Leave(thread, new Request(SystemCall.RtSigprocmask, (ulong)MaskChange.Unblock, (ulong)&fatal, 0, sizeof(ulong)), cause.Signal);
    }

    /// <summary>Makes a thread's last system call, through the gate, since others may go on using the engine.</summary>
    [DoesNotReturn]
    public static void Leave(GuestThread thread, Request last, Signal signal = default)
    {
        const int KilledBy = 128;
        Kernel.SetSignalMask(SignalSet.All);
        thread.Context.Attention = 0;
        SystemCallGate.Call(last);

        // The first process of a namespace cannot kill itself.
        Failure.ExitProcess(KilledBy + (int)signal);
    }

    /// <summary>Stops the other threads and lets the tool report. They stay stopped unless another process needs them.</summary>
    public void Report(GuestThread thread, Ending ending)
    {
        Threads.StopOthers(thread);
        if (!_hasEnded)
        {
            Tool.ProgramEnded(ending);
            _hasEnded = ending != default;
        }

        if (Threads.HasGuestsOf(thread.Process))
        {
            World.Resume(thread.Memory.Pointer);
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

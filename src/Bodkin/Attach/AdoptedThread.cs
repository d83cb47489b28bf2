using System.Runtime.InteropServices;
using Bodkin.Execution;
using Bodkin.Host;
using Bodkin.Machine;
using Bodkin.Processes;
using Bodkin.Signals;
using Bodkin.SystemCalls;

namespace Bodkin.Attach;

/// <summary>
/// A thread that was running before the attach. It keeps all its kernel state, such as its id and its robust list, and
/// runs managed code under a <see cref="HostIdentity"/>.
/// </summary>
internal sealed unsafe class AdoptedThread
{
    // The thread enters with its own vector registers still loaded, so the injector need not copy them.
    private static readonly ulong s_gate = Stub.Install(a =>
    {
        a.call(VectorState.Save);
        a.mov(rax, (ulong)(delegate* unmanaged<nint, void>)&EnterEngine);
        a.call(rax);
    }).Address;

    private readonly Dispatcher _dispatcher;
    private readonly GuestThread _thread;
    private readonly List<AdoptedThread> _all;
    private readonly AdoptedThread? _previous;
    private readonly Latch _hasAdmittedSignals = new();

    /// <param name="takeover">Has the engine.</param>
    /// <param name="state">The thread as the injector found it.</param>
    /// <param name="all">The threads so far. The rest are added before any enters the engine.</param>
    public AdoptedThread(Takeover takeover, ThreadState state, List<AdoptedThread> all)
    {
        ThreadMemory memory = ThreadMemory.TryCreate(CloneCalls.EngineStackSize) ?? throw EngineMemory.Exhausted();
        HostIdentity identity = HostIdentity.TryCreate(memory.Stack) ?? throw Attachment.NoThread();
        (Engine engine, _all, _previous) = (takeover.Engine, all, all.LastOrDefault());
        _thread = new GuestThread(engine, engine.Process, memory, state.Mask) { Sequences = state.Sequences };
        _dispatcher = new Dispatcher(_thread, takeover.SystemCalls);
        Load(state.Registers, ref _thread.Guest);
        _thread.Signals.Paused.TakeOver(ref _thread.Guest, state.Registers.Call);
        engine.Threads.Add(_thread);
        ulong handle = (ulong)GCHandle.ToIntPtr(GCHandle.Alloc(this));
        Entry = new ThreadEntry(s_gate, identity.Stack.End, handle, identity.ThreadPointer, (ulong)memory.Pointer);
    }

    public ThreadEntry Entry { get; }

    private static void Load(in TracedRegisters from, ref GuestState guest)
    {
        ref Registers r = ref guest.Registers;
        (r.Rax, r.Rcx, r.Rdx, r.Rbx, r.Rsp, r.Rbp) = (from.Rax, from.Rcx, from.Rdx, from.Rbx, from.Rsp, from.Rbp);
        (r.Rsi, r.Rdi, r.R8, r.R9, r.R10, r.R11) = (from.Rsi, from.Rdi, from.R8, from.R9, from.R10, from.R11);
        (r.R12, r.R13, r.R14, r.R15) = (from.R12, from.R13, from.R14, from.R15);
        (guest.Rip, guest.FsBase, guest.GsBase) = (from.Rip, from.FsBase, from.GsBase);
        guest.Flags = CpuFlags.Initial | (from.Flags & CpuFlags.Writable);
    }

    [UnmanagedCallersOnly]
    private static void EnterEngine(nint handle) => ((AdoptedThread)GCHandle.FromIntPtr(handle).Target!).Run();

    // The tool sees the threads start in their order, and none runs before it has seen them all.
    private void Run()
    {
        SignalStack stack;
        Kernel.Call(SystemCall.Sigaltstack, 0, &stack);
        _thread.Signals.Frames.Stack.Settings = stack;
        _thread.Memory.Attach();
        _thread.Id = Kernel.ThreadId;
        Kernel.SetSignalMask(HeldSignals.Ordinary);
        _thread.RegisterSequences(SequenceRegistration.Unregister);
        _previous?._thread.Started.Wait();
        _dispatcher.Run(WaitForOthers);
    }

    // The kernel prefers the first thread for a signal that is sent to the process.
    private void WaitForOthers()
    {
        _all[^1]._thread.Started.Wait();
        if (_previous is null)
        {
            _thread.Signals.Admit();
            _hasAdmittedSignals.Open(Result.Success);
        }

        _all[0]._hasAdmittedSignals.Wait();
    }
}

using System.Runtime.InteropServices;
using Bodkin.Calls;
using Bodkin.Execution;
using Bodkin.Host;
using Bodkin.Machine;
using Bodkin.Processes;
using Bodkin.Tooling;
using Iced.Intel;

namespace Bodkin.Probing;

/// <summary>
/// Adopts the threads that the program has started natively, each at its first probe. Until it has a context and a
/// <see cref="HostIdentity"/> of its own, a thread uses those of a shared <i>proxy</i> thread.
/// </summary>
internal sealed unsafe class NativeThreads
{
    private const ulong StackSize = 2 << 20;

    // The C library reuses a dead thread's pointer for a new one, which then gets its context. None is ever freed,
    // since other threads may have inherited it.
    private readonly Dictionary<ulong, GuestThread> _byThreadPointer = [];
    private readonly int* _isProxyBusy = (int*)NativeMemory.AllocZeroed(sizeof(int));
    private readonly GuestThread _proxy;

    public NativeThreads(GuestThread first)
    {
        ulong pointer;
        Kernel.Call(SystemCall.ArchPrctl, (int)ArchControl.GetFs, &pointer);
        (first.Context.HostThreadPointer, first.Context.CallHandler) = (pointer, AnalysisCalls.Handler);
        _proxy = Create(first);
        ProbeGates.Install(Stub.Install(WriteAdopt).Address);
    }

    /// <summary>In a forked child, where only one thread is left.</summary>
    public void KeepOnly(GuestThread survivor)
    {
        (*_isProxyBusy, _proxy.Context.IsBusy) = (0, false);
        _byThreadPointer.Clear();
        _byThreadPointer[survivor.Guest.FsBase] = survivor;
        survivor.Engine.Threads.KeepOnly(survivor);
        survivor.Engine.Threads.Add(_proxy);
    }

    private static GuestThread Create(GuestThread like)
    {
        if (ThreadMemory.TryCreate(StackSize) is not ThreadMemory memory
            || HostIdentity.TryCreate(memory.Stack) is not HostIdentity identity)
        {
            throw EngineMemory.Exhausted();
        }

        var thread = new GuestThread(like.Engine, like.Process, memory, mask: default);
        ref ThreadContext context = ref thread.Context;
        (context.HostThreadPointer, context.CallHandler) = (identity.ThreadPointer, AnalysisCalls.Handler);
        (context.EngineStack, context.IsBusy) = (identity.Stack.End - FullCall.StackMargin, false);
        like.Engine.Threads.Add(thread);
        return thread;
    }

    private void WriteAdopt(Assembler a)
    {
        Label again = a.CreateLabel(), taken = a.CreateLabel();
        a.push(rdx);
        a.push(r11);
        a.mov(rdx, rax);
        a.Label(ref again);
        a.mov(rax, (ulong)_isProxyBusy);
        a.@lock.bts(__dword_ptr[rax], 0);
        a.jnc(taken);
        Snippets.CallKernel(a, SystemCall.SchedYield);
        a.jmp(again);

        a.Label(ref taken);
        a.mov(rcx, Slot.Self.Qword);
        a.mov(rax, (ulong)_proxy.Memory.Pointer);
        ThreadPointer.AskKernel(a, ArchControl.SetGs);
        a.mov(Slot.FsBase.Qword, rdx);
        FullCall.Write(a, ManagedRoutines.Of(FindContext));
        a.mov(rax, Slot.Result.Qword);
        ThreadPointer.AskKernel(a, ArchControl.SetGs);
        a.mov(rax, (ulong)_isProxyBusy);
        a.mov(__dword_ptr[rax], 0);
        FullCall.Write(a, ManagedRoutines.Of(AnnounceStart));
        a.pop(r11);
        a.pop(rdx);
        a.ret();
    }

    // Runs on the proxy's context, with the context that the thread has had so far in rcx.
    private ulong FindContext()
    {
        ulong pointer = _proxy.Guest.FsBase;
        GuestThread inherited = GuestThread.FromHandle(((ThreadContext*)_proxy.Guest.Registers.Rcx)->Owner);
        GuestThread thread = inherited;
        if (inherited.Id == Kernel.ThreadId)
        {
            _byThreadPointer.Remove(inherited.Guest.FsBase);
        }
        else
        {
            thread = _byThreadPointer.GetValueOrDefault(pointer) ?? Create(inherited);
            (thread.Id, thread.Creator, thread.Context.PutOffSignals) = (Kernel.ThreadId, inherited, default);
        }

        (_byThreadPointer[pointer], thread.Guest.FsBase) = (thread, pointer);
        return (ulong)thread.Memory.Pointer;
    }

    private static void AnnounceStart(Context context)
    {
        GuestThread thread = GuestThread.Current = context.Guest;
        if (thread.Creator is GuestThread creator)
        {
            thread.Creator = null;
            thread.Engine.Tool.ThreadEnded(thread, status: null);
            thread.Engine.Tool.ThreadStarted(thread, creator);
        }
    }
}

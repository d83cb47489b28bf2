using System.Runtime.InteropServices;
using Bodkin.Host;
using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Processes;

namespace Bodkin.SystemCalls;

/// <summary>
/// Starts a child that shares its parent's memory. To run managed code it needs the thread-local storage of a thread
/// that the C library started. A thread gets its own. A process uses that of a thread which sleeps in <c>vfork</c>
/// meanwhile: its parent, if the program asked for <c>vfork</c>, or else a stand-in thread.
/// </summary>
internal sealed unsafe class ChildStart(GuestThread child, CloneRequest clone)
{
    private const ulong StandInStackSize = 256 << 10;

    private GuestThread? _standIn;
    private nint _handle;

    /// <summary>Returns the child's id.</summary>
    public Result Start()
    {
        _handle = GCHandle.ToIntPtr(GCHandle.Alloc(this));
        if (clone.Has(CloneOptions.Thread))
        {
            return TryStartThread(child, &ThreadMain) ? child.Started.Wait() : Abandon();
        }

        if (clone.Has(CloneOptions.Vfork))
        {
            return VforkChild();
        }

        if (ThreadMemory.TryCreate(StandInStackSize) is ThreadMemory memory)
        {
            _standIn = new GuestThread(child.Engine, child.Process, memory, SignalSet.All);
            child.Engine.Threads.Add(_standIn);
            child.Process.RemoveThread();
            if (TryStartThread(_standIn, &StandInMain))
            {
                return child.Started.Wait();
            }

            child.Engine.Threads.Remove(_standIn);
        }

        return Abandon();
    }

    private static ChildStart FromHandle(nint handle) => (ChildStart)GCHandle.FromIntPtr(handle).Target!;

    [UnmanagedCallersOnly]
    private static void ThreadMain(nint handle) => FromHandle(handle).RunThread();

    [UnmanagedCallersOnly]
    private static void StandInMain(nint handle) => FromHandle(handle).RunStandIn();

    [UnmanagedCallersOnly]
    private static void ProcessMain(nint handle) => FromHandle(handle).RunProcess();

    private bool TryStartThread(GuestThread thread, delegate* unmanaged<nint, void> main)
    {
        thread.IsLibraryThread = true;
        return HostIdentity.TryStartThread(thread.Memory.Stack, main, _handle);
    }

    private Result Abandon()
    {
        GCHandle.FromIntPtr(_handle).Free();
        child.Process.RemoveThread();
        child.Engine.Threads.Remove(child);
        return Errno.EAGAIN;
    }

    private void RunThread()
    {
        GCHandle.FromIntPtr(_handle).Free();
        child.Memory.Attach();
        int id = child.Id = Kernel.ThreadId;

        // A thread from the C library shares everything and has its own exit words, so adjust both to the request.
        const CloneOptions Optional =
            CloneOptions.ShareDirectories | CloneOptions.ShareFiles | CloneOptions.ShareSemaphores;
        if ((Optional & ~clone.Options) is not 0 and var separate)
        {
            Kernel.Call(SystemCall.Unshare, (ulong)separate);
        }

        Kernel.ResetExitWords(clone.Has(CloneOptions.ClearChildTid) ? clone.Arguments.ChildTid : 0);
        child.Engine.Space.Output(clone.Has(CloneOptions.SetParentTid) ? clone.Arguments.ParentTid : 0, id);
        child.Engine.Space.Output(clone.Has(CloneOptions.SetChildTid) ? clone.Arguments.ChildTid : 0, id);
        child.Engine.BackEnd.Run(child);
        child.Engine.Threads.Leave(child);
    }

    private void RunStandIn()
    {
        _standIn!.Memory.Attach();
        _standIn.Id = Kernel.ThreadId;
        child.Engine.Detach.Exempt(_standIn);
        child.Started.Open(VforkChild());
        child.Engine.Threads.Leave(_standIn);
    }

    // Runs the child on this thread's thread-local storage, until it ends or executes a program.
    private Result VforkChild()
    {
        CloneRequest sleeping =
            clone with { Arguments = clone.Arguments with { Options = clone.Options | CloneOptions.Vfork } };

        // Until the child has its own context, a signal would be taken for its parent's.
        Kernel.SetSignalMask(SignalSet.All);
        GuestThread? waiter = GuestThread.Current;
        Result result = sleeping.Submit(
            child.Memory.Stack, request => SystemCallGate.Clone(request, &ProcessMain, _handle, child.Memory.Pointer));
        GCHandle.FromIntPtr(_handle).Free();
        GuestThread.Current = waiter;
        RecoverLock();
        child.Engine.Tool.ThreadEnded(child, status: null);
        child.Engine.Detach.Exempt(child);
        child.Engine.Threads.Remove(child);
        return result;
    }

    // A child that was killed in the engine may have held the lock as this thread, perhaps half-way through a trace.
    private void RecoverLock()
    {
        AddressSpace space = child.Engine.Space;
        if (space.Lock.IsHeldByCurrentThread)
        {
            space.Cache.Flush();
        }

        while (space.Lock.IsHeldByCurrentThread)
        {
            space.Lock.Exit();
        }
    }

    private void RunProcess()
    {
        child.Memory.Attach();
        child.Id = Kernel.ThreadId;
        if (clone.Has(CloneOptions.ClearHandlers))
        {
            child.Process.Signals.ResetHandlers();
        }

        child.Engine.BackEnd.Run(child);
    }
}

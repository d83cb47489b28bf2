using Bodkin.Machine;
using Bodkin.Processes;
using Bodkin.Signals;

namespace Bodkin.SystemCalls;

/// <summary>The system calls that start and end threads and processes.</summary>
internal static class CloneCalls
{
    public const ulong EngineStackSize = 2 << 20;

    private const CloneOptions ThreadOptions =
        CloneOptions.ShareMemory | CloneOptions.ShareDirectories | CloneOptions.ShareFiles
        | CloneOptions.ShareHandlers | CloneOptions.Thread | CloneOptions.ShareSemaphores | CloneOptions.SetTls
        | CloneOptions.SetParentTid | CloneOptions.SetChildTid | CloneOptions.ClearChildTid | CloneOptions.Detached
        | CloneOptions.SameParent | CloneOptions.Ptrace | CloneOptions.Untraced | CloneOptions.ShareIo
        | CloneOptions.Vfork;

    public static Result ExitThread(GuestThread thread, int status)
    {
        if (!ThreadSignals.TryHoldOff())
        {
            return Errno.ERESTARTSYS;
        }

        if (thread.Process.RemoveThread())
        {
            thread.Engine.Exit(thread, status);
        }

        thread.Engine.Tool.ThreadEnded(thread, status);
        thread.Engine.Detach.Exempt(thread);
        if (!thread.IsLibraryThread)
        {
            Engine.Leave(thread, new Request(SystemCall.Exit, (ulong)status));
        }

        // The kernel sees to the program's tid word and robust futexes when the real thread ends.
        Kernel.SetSignalMask(SignalSet.All);
        thread.HasEnded = true;
        return Result.Success;
    }

    /// <summary>A child that shares this memory must not die in the engine, where it may hold a lock.</summary>
    public static Result Kill(GuestThread thread, Request request)
    {
        var signal = (Signal)(request.Call == SystemCall.Tgkill ? request.C : request.B);
        if (signal != Signal.Kill || !thread.Engine.Threads.Any(
            (Id: (int)request.A, thread.Process),
            static (other, target) => other.Id == target.Id && other.Process != target.Process))
        {
            return KernelCalls.Pass(thread, request);
        }

        thread.Engine.Safepoint.Stop(thread);
        Result result = Kernel.Call(request.Call, request.A, request.B, request.C);

        // The barrier interrupts the child, so that it runs no further after the kill.
        Interlocked.MemoryBarrierProcessWide();
        Safepoint.Resume(thread);
        return result;
    }

    public static Result Clone(GuestThread parent, Request request)
    {
        Result result = CloneRequest.Parse(request, out CloneRequest clone);
        if (result.Failed || !ThreadSignals.TryHoldOff())
        {
            return result.Failed ? result : Errno.ERESTARTSYS;
        }

        parent.Engine.Space.Unprotect(
            clone.Has(CloneOptions.SetParentTid) ? AddressRange.At(clone.Arguments.ParentTid, sizeof(int)) : default);
        result = clone.Has(CloneOptions.SetTls) && clone.Arguments.Tls >= Page.UserLimit ? Errno.EPERM
            : !clone.Has(CloneOptions.ShareMemory) ? Fork(parent, clone)
            : clone.Has(CloneOptions.Thread) && !IsValidThread(clone) ? Errno.EINVAL
            : CreateChild(parent, clone) is not GuestThread child ? Errno.ENOMEM
            : new ChildStart(child, clone).Start();
        parent.Signals.Admit();
        return result;
    }

    private static bool IsValidThread(CloneRequest clone) =>
        clone.Has(CloneOptions.ShareHandlers) && !clone.Has(~ThreadOptions)
        && !(clone.IsClone3 && (clone.Arguments.ExitSignal != 0 || clone.Has(CloneOptions.Detached)));

    // Not the C library's fork: its child would reuse the other threads' stacks, which the runtime still walks.
    private static Result Fork(GuestThread thread, CloneRequest clone)
    {
        Engine engine = thread.Engine;
        engine.Safepoint.Stop(thread);
        engine.Tool.Forking(thread);
        Result result =
            clone.Submit(default, request => Kernel.Call(request.Call, request.A, request.B, request.C, request.D));
        if (result.Value == 0)
        {
            (thread.Id, thread.IsLibraryThread, engine.Process) = (Kernel.ThreadId, false, thread.Process);
            thread.MadeWith = clone.Options;
            clone.Adjust(ref thread.Guest);
            thread.Signals.ForgetPending();
            thread.Process.BecomeForkedChild();
            engine.Threads.KeepOnly(thread);
            engine.Safepoint.Unpark();
            engine.Detach.Withdraw();
            engine.Space.ForgetWhatForkLeftOut();
            if (clone.Has(CloneOptions.ClearHandlers))
            {
                thread.Process.Signals.ResetHandlers();
            }

            if (clone.Has(CloneOptions.ShareFiles))
            {
                Host.EngineFile.LeaveAllToParent();
            }
        }

        engine.Tool.Forked(thread, result);
        Safepoint.Resume(thread);
        return result;
    }

    private static GuestThread? CreateChild(GuestThread parent, CloneRequest clone)
    {
        if (ThreadMemory.TryCreate(EngineStackSize) is not ThreadMemory memory)
        {
            return null;
        }

        GuestProcess process = parent.Process;
        if (!clone.Has(CloneOptions.Thread))
        {
            SignalTable signals = clone.Has(CloneOptions.ShareHandlers) ? process.Signals : process.Signals.Copy();
            process = new GuestProcess(signals, process.Limits.Copy(), borrowsMemory: true);
        }

        var child = new GuestThread(parent.Engine, process, memory, parent.Signals.Mask) { Creator = parent };
        (child.Guest, child.MadeWith) = (parent.Guest, clone.Options);
        clone.Adjust(ref child.Guest);
        if (clone.Has(CloneOptions.Vfork))
        {
            child.Signals.Frames.Stack.Settings = parent.Signals.Frames.Stack.Settings;
        }

        parent.Engine.Threads.Add(child);
        return child;
    }
}

using System.Diagnostics;
using System.Diagnostics.CodeAnalysis;
using Bodkin.Execution;
using Bodkin.Machine;
using Bodkin.Processes;
using Bodkin.SystemCalls;
using Bodkin.Tooling;

namespace Bodkin.Probing;

/// <summary>Starts a loaded program natively, with only its chosen routines patched.</summary>
internal static class ProbeMode
{
    [DoesNotReturn]
    public static void Run(Session session, GuestThread thread, SystemCallRouter router)
    {
        GuestThread.Current = thread;
        GuestMemory.MayFaultsBeBlocked = true;
        var systemCalls = new NativeSystemCalls(router, new NativeThreads(thread));
        NativeSignals.Install(thread.Process.Signals);
        CallGates.Redirect = ProbeGates.Resume;
        NestedCall.UseNativeCode(Stub.Install(WriteReturn).Address, RunNatively);

        var probes = new ProbeTable(session.Images);
        session.RoutineCalls.Probes = probes;
        session.Images.Added += image => systemCalls.Patch(image, probes);
        foreach (Image image in session.Images.All)
        {
            systemCalls.Patch(image, probes);
        }

        thread.Engine.Tool.ThreadStarted(thread, creator: null);
        thread.Context.IsInProbe = true;
        Loading.Loader.HandOverEmptyHeap();
        thread.Process.Limits.Impose();
        Kernel.ResetExitWords(idAddress: 0);
        Kernel.SetSignalMask(thread.Signals.Mask);
        RunNatively(thread);
        throw new UnreachableException();
    }

    private static void RunNatively(GuestThread thread)
    {
        thread.Context.ResumeAddress = ProbeGates.Resume;
        CacheGates.RunGuest();
    }

    // Where a function that the tool has called returns to.
    private static void WriteReturn(Iced.Intel.Assembler a)
    {
        ProbeGates.Call(a, ProbeGates.Enter);
        a.push(rax);
        ThreadPointer.Write(a, Slot.HostThreadPointer);
        a.pop(rax);
        a.mov(Slot.HasUsedVectors.Byte, 1);
        a.jmp(CacheGates.Exit);
    }
}

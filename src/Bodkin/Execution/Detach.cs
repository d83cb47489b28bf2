using Bodkin.Host;
using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Processes;
using Bodkin.Signals;
using Bodkin.SystemCalls;

namespace Bodkin.Execution;

/// <summary>
/// Detaching. Once all threads are parked, one lets the tool report and gives the process back to the kernel. Each
/// then leaves by a real <c>rt_sigreturn</c>, which sets its registers, mask and signal stack in one step.
/// </summary>
internal static unsafe class Detach
{
    /// <summary>Returns only if the calling thread cannot leave yet.</summary>
    public static void TryLeave(GuestThread thread, SystemCallRouter systemCalls)
    {
        (Engine engine, DetachRequest request) = (thread.Engine, thread.Engine.Detach);
        Kernel.SetSignalMask(SignalSet.All);
        if ((thread.Context.Attention & Attention.Signals) != 0)
        {
            Kernel.SetSignalMask(HeldSignals.Ordinary);
            request.Remind(thread);
            return;
        }

        if (engine.Safepoint.TryParkForDetach(thread))
        {
            Report(thread);
            RestoreProcess(thread, systemCalls);
            if (!engine.Threads.Any(Kernel.ProcessId, static (other, id) => other.Id == id && other.RunsGuestCode))
            {
                request.FirstThreadServed.Open(Result.Success);
            }

            request.IsGranted = true;
            Safepoint.Resume(thread);
            engine.Safepoint.Unpark();
        }

        Nudge.DiscardPending();
        if (!request.IsGranted)
        {
            thread.Signals.Admit();
            return;
        }

        bool isFirst = thread.Id == Kernel.ProcessId;
        _ = isFirst ? default : request.FirstThreadServed.Wait();
        thread.Signals.HandBack(isPreferred: isFirst);
        request.FirstThreadServed.Open(Result.Success);
        thread.RegisterSequences();
        SignalContext context = thread.Signals.Frames.DescribeForKernel(thread.Signals.Mask);
        ((delegate* unmanaged<SignalContext*, ulong, ulong, void>)DetachGate.Address)(
            &context, thread.Guest.FsBase, thread.Guest.GsBase);
    }

    private static void Report(GuestThread thread)
    {
        // The report's reader may have gone. A SIGPIPE that the report raises must not kill the program.
        SignalSet ownMaking = SignalSet.Of(Signal.BrokenPipe) - Kernel.GetPendingSignals();
        Kernel.SetSignalMask(HeldSignals.Ordinary);
        thread.Engine.Report(thread, new Ending(IsDetach: true));
        Kernel.SetSignalMask(SignalSet.All);
        Kernel.TakeSignal(ownMaking);
        for (int slots = Attention.Take(ref thread.Context, Attention.Signals); slots != 0;)
        {
            Kernel.SendToThisThread(HeldSignals.Next(ref thread.Context, ref slots));
        }
    }

    private static void RestoreProcess(GuestThread thread, SystemCallRouter systemCalls)
    {
        AddressSpace space = thread.Engine.Space;
        space.Unprotect(AddressRange.Everything);
        foreach (Region region in space.Map.All)
        {
            // Execute-only memory was made readable for the translator.
            _ = region.Protection == Protection.Execute ? Kernel.Protect(region.Range, region.Protection) : default;
        }

        systemCalls.HandOverBreak(thread);
        space.Cache.Dispose();
        Shadow.UnmapAll(space.Map);
        thread.Process.Signals.Uninstall();
        thread.Engine.Tool.Detached(thread);
        thread.Process.Limits.Impose();
        foreach (EngineFile file in EngineFile.All)
        {
            file.Close();
        }
    }

    // Assembled on first use. Its arguments are the context, and the bases of fs and gs.
    private static class DetachGate
    {
        public static readonly ulong Address = Stub.Install(a =>
        {
            a.mov(rsp, rdi);
            SetBase(ArchControl.SetFs);
            a.mov(rsi, rdx);
            SetBase(ArchControl.SetGs);
            Snippets.CallKernel(a, SystemCall.RtSigreturn);

            void SetBase(ArchControl segment)
            {
                a.mov(edi, (int)segment);
                Snippets.CallKernel(a, SystemCall.ArchPrctl);
            }
        }).Address;
    }
}

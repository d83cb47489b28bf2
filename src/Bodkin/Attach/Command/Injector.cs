using System.Diagnostics;
using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;
using Bodkin.Host;

namespace Bodkin.Attach;

/// <summary>
/// The command's side of <c>--pid</c>: it puts the engine into a process, waits, and takes it out again. That is done
/// in a child with a session of its own, so that killing the command never leaves a step half done.
/// </summary>
internal sealed unsafe class Injector(int id, SignalSet requests)
{
    private const int StartPollingMilliseconds = 10;

    private Injection _injection = null!;

    /// <param name="id">The process.</param>
    /// <param name="duration">How long to stay, unless the user or the program ends that sooner.</param>
    /// <param name="openReport">Given the process and its executable, returns the report's descriptor or -1.</param>
    [DoesNotReturn]
    public static void Run(int id, TimeSpan? duration, Func<int, FileId, int> openReport)
    {
        SignalSet requests = SignalSet.Of(Signal.Interrupt) | SignalSet.Of(Signal.Quit) | SignalSet.Of(Signal.Terminate)
            | (Kernel.GetSignalAction(Signal.Hangup).IsIgnored ? default : SignalSet.Of(Signal.Hangup));
        Kernel.SetSignalAction(Signal.Child, default);
        Kernel.SetSignalMask(requests | SignalSet.Of(Signal.Child) | SignalSet.Of(Signal.BrokenPipe));
        var injector = new Injector(id, requests);
        bool isAttached;
        try
        {
            Eligibility.Check(id);
            injector.MoveToChild();
            isAttached = injector.TryAttach(openReport);
        }
        catch (FailureException failure)
        {
            throw new FailureException($"cannot attach to process {id}: {failure.Message}");
        }

        Failure.ExitProcess(isAttached && injector.WaitForDetach(duration) ? 0 : (int)FailureStatus.Internal);
    }

    private static bool IsDescendant(int process) => process > 1
        && new ProcFolder(process).StatusNumber("PPid") is int parent
        && (parent == Kernel.ProcessId || IsDescendant(parent));

    // Returns which of two descriptors can be read, or -1 when the time is up.
    private static int WaitToRead(int first, int second, int milliseconds)
    {
        Span<PollEntry> both = [new(first, PollEvents.Readable), new(second, PollEvents.Readable)];
        Polling.Wait(both, milliseconds);
        return both[0].IsReady ? first : both[1].IsReady ? second : -1;
    }

    // Forks, and returns in the child. An ancestor of the target does not fork: Yama may let only ancestors trace.
    private void MoveToChild()
    {
        int command = Kernel.ProcessId;
        Result child = IsDescendant(id) ? Errno.EPERM : Kernel.Call(SystemCall.Fork);
        if (child.Value == 0)
        {
            Kernel.Call(SystemCall.Setsid);
            Kernel.Call(SystemCall.Prctl, (int)ProcessControl.SetParentDeathSignal, (int)Signal.Terminate);
            if (Kernel.Call(SystemCall.Getppid).Value != command)
            {
                Failure.ExitProcess(0);
            }
        }

        // The first request is passed on. At a second, the user has tired of waiting for the detach.
        for (bool hasAsked = false; child.Value > 0;)
        {
            Signal? signal = Kernel.TakeSignal(requests | SignalSet.Of(Signal.Child), new(int.MaxValue, 0))?.Signal;
            if (Programs.Wait((int)child.Value, out WaitStatus status, WaitOptions.NoHang).Value > 0)
            {
                Failure.ExitProcess(status.ExitStatus ?? (int)FailureStatus.Internal);
            }

            if (signal == Signal.Interrupt && hasAsked)
            {
                Failure.Exit($"no longer waiting; process {id} is still being detached from");
            }

            if (signal is not (null or Signal.Child))
            {
                hasAsked = !Kernel.Call(SystemCall.Kill, child.Value, (int)Signal.Terminate).Failed;
            }
        }
    }

    // False if the engine has failed, and has printed why.
    private bool TryAttach(Func<int, FileId, int> openReport)
    {
        using var process = new FrozenProcess(id);
        Eligibility.Check(process);
        Files.Status(process.Folder["exe"], out FileStatus program);
        int report = openReport(id, program.Id);
        _injection = new Injection(process);
        bool isReady = false;
        try
        {
            _injection.Start(report);
            while (WaitToRead(_injection.Socket, -1, StartPollingMilliseconds) < 0 && process.HasRunningThread)
            {
            }

            Notice notice = Notice.None;
            if (WaitToRead(_injection.Socket, -1, 0) >= 0
                && (notice = InjectorSocket.Receive(_injection.Socket, out byte[] content)) == Notice.Ready)
            {
                foreach ((Tracee thread, ThreadEntry entry) in
                    process.Threads.Zip(MemoryMarshal.Cast<byte, ThreadEntry>(content).ToArray()))
                {
                    thread.Redirect(entry);
                }
            }

            return isReady = notice != Notice.None
                ? notice == Notice.Ready
                : throw new FailureException("the engine could not start in it; it may be short of memory (ulimit -v)");
        }
        finally
        {
            if (!isReady && SpinWait.SpinUntil(() => !process.HasRunningThread, TimeSpan.FromSeconds(5)))
            {
                _injection.RollBack();
            }
        }
    }

    // Returns whether the tool has reported without a failure.
    private bool WaitForDetach(TimeSpan? duration)
    {
        if (Files.IsTerminal(Files.StandardError))
        {
            Failure.Say($"attached to process {id}; press Ctrl-C to detach");
        }

        SignalSet wanted = requests;
        int signals = (int)Kernel.Call(SystemCall.Signalfd4, -1, &wanted, sizeof(SignalSet)).Value;
        long start = Stopwatch.GetTimestamp();
        (bool hasAsked, bool hasReported, bool hasFailed) = (false, false, false);
        while (true)
        {
            double left = (duration - Stopwatch.GetElapsedTime(start))?.TotalMilliseconds ?? int.MaxValue;
            int ready = hasAsked ? _injection.Socket
                : WaitToRead(_injection.Socket, signals, (int)Math.Clamp(Math.Ceiling(left), 0, int.MaxValue));
            if (ready != _injection.Socket)
            {
                if (hasAsked = ready >= 0 || left <= 0)
                {
                    Sockets.StopSending(_injection.Socket);
                }

                continue;
            }

            Notice notice = InjectorSocket.Receive(_injection.Socket, out byte[] content);
            (hasReported, hasFailed) = (hasReported || notice == Notice.Reported, hasFailed || notice == Notice.Failed);
            if (notice is Notice.Detached or Notice.None)
            {
                Unloader.Remove(id, _injection.Signature, [.. MemoryMarshal.Cast<byte, AddressRange>(content)]);
                return hasReported || hasFailed
                    ? !hasFailed
                    : throw new FailureException($"process {id} ended before the tool could report");
            }
        }
    }
}

namespace Bodkin.ApiTools;

/// <summary>The program's threads, and the tool's own.</summary>
internal static class ThreadTools
{
    public static void Lives(Tool tool)
    {
        var steps = tool.PerThread<long>();
        tool.OnThreadStart(thread =>
        {
            steps[thread] = 1;
            tool.Say("start", thread.Index, thread.Id, thread.ExitStatus);
        });
        tool.In("step", routine => routine.Entry.Call(() => { steps.Current++; }));
        tool.OnThreadEnd(thread => tool.Say("end", thread.Index, steps[thread], thread.ExitStatus));
        tool.OnExit(exit => tool.Say(["exit", exit.Status, .. steps.Values.Cast<object>()]));
    }

    public static void CloneFlags(Tool tool) => tool.OnThreadStart(thread => tool.Say($"{thread.CloneFlags:x}"));

    /// <summary>Each thread takes over its creator's count of system calls, which says where that one is.</summary>
    public static void Descent(Tool tool)
    {
        var (begun, finished) = (tool.PerThread<long>(), tool.PerThread<long>());
        tool.OnSystemCall(call => begun[call.Thread]++);
        tool.OnSystemCallReturn(call => finished[call.Thread]++);
        tool.OnThreadStart(thread =>
        {
            Thread.Sleep(20);
            tool.Say(
                thread.Creator?.Index, thread.Creator is { } creator ? begun[creator] - finished[creator] : null);
        });
    }

    public static void FirstContext(Tool tool) => tool.OnThreadStart(thread =>
    {
        ProgramMemory.TryRead(thread.Context.StackPointer, out long argumentCount);
        tool.Say(thread.Context.InstructionPointer, argumentCount);
    });

    public static void StopThreads(Tool tool) => tool.In("step", routine => routine.Entry.Call(() =>
    {
        using var stopped = tool.TryStopThreads() ?? throw new InvalidOperationException("Nothing was stopped.");
        tool.Say([.. stopped.Threads.Select(thread => thread.Index).Order().Cast<object>()]);
        Context spinner = stopped.Threads.Single(thread => thread.Index == 1).Context;
        tool.Say(spinner[Reg.R12], tool.FindRoutine(spinner.InstructionPointer)?.Name);
        spinner[Reg.Rbx] = 77;
    }));

    /// <summary>Every thread stops the others now and then, and sees whether their counts stand still.</summary>
    public static void StopEachOther(Tool tool)
    {
        var count = tool.PerThread<long>();
        tool.In("step", routine => routine.Entry.If(IsDue, count).Call(() =>
        {
            using var stopped = tool.TryStopThreads();
            if (stopped is not null)
            {
                long before = count.Values.Sum();
                Thread.Sleep(1);
                tool.Say(count.Values.Sum() == before ? "still" : "moving");
            }
        }));

        static bool IsDue(ref long count) => (++count & 127) == 0;
    }

    public static void OwnThread(Tool tool)
    {
        int starts = 0, ends = 0;
        tool.StartThread(cancellation =>
        {
            starts++;
            cancellation.WaitHandle.WaitOne();
            GC.Collect();
            ends++;
        });
        tool.OnExit(_ => tool.Say(starts, ends));
    }

    /// <summary>Releases the spinning thread from a thread of the tool's.</summary>
    public static void StopFromOwnThread(Tool tool)
    {
        var hasStepped = new ManualResetEventSlim();
        tool.In("step", routine => routine.Entry.Call(() => hasStepped.Set()));
        tool.StartThread(cancellation =>
        {
            hasStepped.Wait(cancellation);
            using var stopped = tool.TryStopThreads()!;
            Context spinner = stopped.Threads.Single(thread => thread.Index == 1).Context;
            spinner[Reg.Rbx] = 88;
        });
    }

    public static void DetachWhileStopped(Tool tool)
    {
        tool.In("step", routine => routine.Entry.Call(() =>
        {
            using var stopped = tool.TryStopThreads()!;
            Context spinner = stopped.Threads.Single(thread => thread.Index == 1).Context;
            spinner[Reg.Rbx] = 99;
            tool.Detach();
        }));
        tool.OnExit(exit => tool.Say("detached", exit.IsDetach));
    }

    public static void ExitFromWorker(Tool tool)
    {
        tool.In("step", routine => routine.Entry
            .If((ulong step) => step == 2_000_500, Arg.FunctionArgument(0)).Call(() => tool.Exit(21)));
        tool.OnExit(exit => tool.Say("exit", exit.Status));
    }

    /// <summary>Counts steps in two ways while their code is being discarded.</summary>
    public static void Churn(Tool tool)
    {
        var (entries, exits) = (tool.PerThread<long>(), tool.PerThread<long>());
        tool.In("step", routine =>
        {
            routine.Entry.If((ref long count) => (++count & 63) == 0, entries).Call(() => tool.Reinstrument());
            routine.Exit.Call((ref long count) => { count++; }, exits);
        });
        tool.OnExit(_ => tool.Say(entries.Values.Sum(), exits.Values.Sum()));
    }
}

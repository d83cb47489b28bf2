using Bodkin.Taint.Model;
using Bodkin.Taint.Routines;
using Bodkin.Taint.Running;
using Bodkin.Taint.Storage;

namespace Bodkin.Taint.Kernel;

/// <summary>Keeps the tags right through all that the kernel does: threads, system calls and signals.</summary>
internal sealed class KernelEvents(TagStore store, RepeatedStrings strings)
{
    private static readonly Cells s_registers = Cells.Between(0, Cells.SumWord);

    // What each thread's system call may write. Callbacks run one at a time.
    private readonly Dictionary<ProgramThread, Outputs> _outputs = [];

    public static void Watch(Tool tool, TagStore store, RepeatedStrings strings)
    {
        var events = new KernelEvents(store, strings);
        tool.OnThreadStart(Locked<ProgramThread>(events.Start));
        tool.OnThreadEnd(Locked<ProgramThread>(events.End));
        tool.OnSystemCall(events.Enter);
        tool.OnSystemCallReturn(Locked<SystemCallEvent>(events.Return));
        tool.OnSignal(Locked<SignalEvent>(events.EnterHandler));
        tool.OnSignalReturn(Locked<SignalEvent>(events.LeaveHandler));
        tool.OnForkedChild(() => Locked<ProgramThread>(events.BecomeChild)(tool.CurrentThread));

        Action<T> Locked<T>(Action<T> callback) => value =>
        {
            lock (store.Lock)
            {
                callback(value);
            }
        };
    }

    private void Start(ProgramThread thread)
    {
        if (!_outputs.TryAdd(thread, new Outputs(store)))
        {
            return;
        }

        store.FirstWord = ThreadTags.FirstWord(ref store.Tags[thread]);
        store.Threads.Add(thread);
        new RunningThread(thread, store.FollowsAddresses).Attach(ref store.Tags[thread]);
        if (thread.Creator is ProgramThread creator)
        {
            store.Copy(Place.Of(thread, s_registers), Place.Of(creator, s_registers));
            ClearResults(thread);
        }
    }

    private void BecomeChild(ProgramThread thread)
    {
        store.Threads.Clear();
        _outputs.Clear();
        Start(thread);
    }

    private void End(ProgramThread thread)
    {
        if (thread.MayResume || !_outputs.Remove(thread))
        {
            return;
        }

        strings.Finish(ref store.Tags[thread], thread.Context[Reg.Rcx]);
        RunningThread.Detach(ref store.Tags[thread]);
        store.Threads.Remove(thread);
    }

    private void Enter(SystemCallEvent call) => _outputs.GetValueOrDefault(call.Thread)?.Expect(call);

    private void Return(SystemCallEvent call)
    {
        _outputs.GetValueOrDefault(call.Thread)?.Clear(call);
        if (call.Number != SystemCall.RtSigreturn)
        {
            ClearResults(call.Thread);
        }
    }

    private void ClearResults(ProgramThread thread)
    {
        foreach (Reg register in (ReadOnlySpan<Reg>)[Reg.Rax, Reg.Rcx, Reg.R11])
        {
            store.Clear(Place.Register(thread, register));
        }
    }

    private void EnterHandler(SignalEvent signal)
    {
        strings.Finish(ref store.Tags[signal.Thread], signal.From[Reg.Rcx]);
        SignalFrame.Save(store, signal);
    }

    // A repeated instruction that was interrupted goes on without running the calls before it again, so it is begun
    // here.
    private void LeaveHandler(SignalEvent signal)
    {
        SignalFrame.Restore(store, signal);
        strings.Begin(ref store.Tags[signal.Thread], signal.Context.InstructionPointer, signal.Context);
    }
}

using System.Collections.Concurrent;
using Bodkin.Calls;
using Bodkin.Machine;

namespace Bodkin.Tooling;

/// <summary>
/// Sees a routine return, wherever its <c>ret</c> is. Each entry notes the stack pointer that it will return with, and
/// has the place that it returns to instrumented. Getting there with that stack pointer is the exit. So tail calls
/// need no care, the stack holds the real return address, and other returns cost nothing.
/// </summary>
internal sealed class RoutineExit
{
    private readonly RoutineCalls _calls;
    private readonly ConcurrentDictionary<ulong, bool> _returnAddresses = new(concurrencyLevel: 1, capacity: 1);

    public RoutineExit(RoutineCalls calls, CallSite entry)
    {
        _calls = calls;
        Plan.Changed = _ =>
        {
            foreach (ulong address in _returnAddresses.Keys)
            {
                calls.Attach(address, this);
            }
        };
        entry.WithOrder(int.MinValue + 2).Call(NoteEntry, Arg.StackPointer, Arg.ReturnAddress);
    }

    /// <summary>What the tool wants done at the exit.</summary>
    public CallPlan Plan { get; } = new(maxInstructions: 1);

    private static ProgramThread Thread => ProgramThread.Current;

    private void NoteEntry(ulong stackPointer, ulong returnAddress)
    {
        Thread.PendingExits.Add((this, returnAddress, stackPointer + sizeof(ulong)));
        if (!_returnAddresses.ContainsKey(returnAddress))
        {
            _calls.Attach(returnAddress, this);
            _returnAddresses[returnAddress] = true;
        }
    }

    public void Forget(ulong returnAddress) => _returnAddresses.TryRemove(returnAddress, out _);

    /// <summary>Adds the test for this exit, and the calls that depend on it, to an instruction of a trace.</summary>
    public void Apply(CallPlan trace, int index)
    {
        var isExiting = new RefArg<bool>(ArgumentKind.ThreadData, (ulong)Slot.IsExiting.Offset);
        new CallSite(trace, index, CallPoint.Returned, instruction: 0)
            .Call(Check, isExiting, Arg.InstructionPointer, Arg.StackPointer);
        foreach (Insertion insertion in Plan.At(0, CallPoint.Before))
        {
            trace.Add(
                index,
                CallPoint.Returned,
                trace.Adopt(Plan, insertion) with { Order = CallOrder.Default, IsForExit = true });
        }
    }

    // A catch block may jump here too, but its own calls have overwritten the word that a return would have popped.
    private void Check(ref bool isExiting, ulong address, ulong stackPointer) =>
        isExiting = Thread.PendingExits.Remove((this, address, stackPointer))
            && GuestMemory.TryRead(stackPointer - sizeof(ulong), out ulong popped) && popped == address;
}

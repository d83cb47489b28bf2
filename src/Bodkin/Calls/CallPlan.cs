using System.Runtime.InteropServices;

namespace Bodkin.Calls;

internal enum CallPoint
{
    Before,

    /// <summary>Before whichever instruction of a block makes the call cheapest. It is filed under the first.</summary>
    Anywhere,
    After,
}

/// <summary>The calls that the tool wants in the trace being translated, kept in the order in which it asked.</summary>
internal sealed class CallPlan(int maxInstructions)
{
    private const int Points = (int)CallPoint.After + 1;

    // Calls are numbered from 1, so that a cleared table has none.
    private readonly (int First, int Last)[] _chains = new (int, int)[maxInstructions * Points];
    private readonly List<Call> _calls = [];
    private readonly List<CallArgument> _arguments = [];

    public int Count => _calls.Count;

    /// <summary>Whether some call looks at a guest register, which no other call may then leave clobbered.</summary>
    public bool TakesRegisters { get; private set; }

    public void Clear()
    {
        TakesRegisters = false;
        foreach (Call call in _calls)
        {
            _chains[call.Chain] = default;
        }

        _calls.Clear();
        _arguments.Clear();
    }

    public void Add(int instruction, CallPoint point, Routine routine, ReadOnlySpan<CallArgument> arguments)
    {
        routine.Check(arguments);
        int index = (instruction * Points) + (int)point;
        _calls.Add(new Call(routine, index, _arguments.Count, arguments.Length, Next: 0));
        foreach (CallArgument argument in arguments)
        {
            _arguments.Add(argument);
            TakesRegisters |= argument.Kind == ArgumentKind.Register;
        }

        ref (int First, int Last) chain = ref _chains[index];
        if (chain.Last != 0)
        {
            CollectionsMarshal.AsSpan(_calls)[chain.Last - 1].Next = _calls.Count;
        }

        chain = (chain.First == 0 ? _calls.Count : chain.First, _calls.Count);
    }

    /// <summary>Leaves out the calls before the first instruction, which have been made already.</summary>
    public void SkipThoseAtStart() => _chains[(int)CallPoint.Before] = _chains[(int)CallPoint.Anywhere] = default;

    public Calls At(int instruction, CallPoint point) => new(this, _chains[(instruction * Points) + (int)point].First);

    public ReadOnlySpan<CallArgument> ArgumentsOf(in Call call) =>
        CollectionsMarshal.AsSpan(_arguments).Slice(call.FirstArgument, call.ArgumentCount);

    public record struct Call(Routine Routine, int Chain, int FirstArgument, int ArgumentCount, int Next);

    /// <summary>The calls at one point.</summary>
    public struct Calls(CallPlan plan, int next)
    {
        public readonly bool IsEmpty => next == 0;

        public Call Current { get; private set; }

        public readonly Calls GetEnumerator() => this;

        public bool MoveNext()
        {
            if (next == 0)
            {
                return false;
            }

            Current = plan._calls[next - 1];
            next = Current.Next;
            return true;
        }
    }
}

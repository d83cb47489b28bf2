using System.Runtime.InteropServices;

namespace Bodkin.Calls;

/// <summary>The places around an instruction, in the order in which they are reached.</summary>
internal enum CallPoint
{
    /// <summary>A routine has just returned to here.</summary>
    Returned,
    Before,

    /// <summary>Before whichever instruction of a block makes the call cheapest. It is filed under the first.</summary>
    Anywhere,

    /// <summary>Before each element of a repeated instruction.</summary>
    Iteration,

    /// <summary>The instruction itself is changed.</summary>
    Instead,
    TakenBranch,
    After,
}

internal enum InsertionKind
{
    Call,

    /// <summary>A call whose result the function returns to its caller, in place of running.</summary>
    Replace,
    Fill,

    /// <summary>Machine code of the tool's own.</summary>
    Generate,
    Jump,
    SwitchVersion,
    Delete,
    RewriteOperand,
}

/// <summary>A routine, if there is one, and some arguments that a <see cref="CallPlan"/> holds.</summary>
internal readonly record struct BoundCall(AnalysisRoutine? Routine, int FirstArgument, int ArgumentCount);

/// <summary>A piece of generated code: the tool's number for it, and the most instructions it may have.</summary>
internal readonly record struct Piece(Generator? Generator, int Number, int MaxLength, bool ReadsFlags);

/// <summary>Something that the tool wants done at a point.</summary>
internal record struct Insertion(InsertionKind Kind, BoundCall Call, int Order)
{
    /// <summary>It is done only if this routine, if there is one, returns true.</summary>
    public BoundCall Condition { get; set; }

    /// <summary>It is done only if the conditional move that it stands before will move.</summary>
    public bool IsPredicated { get; init; }

    /// <summary>It is done only if <see cref="Machine.CallState.IsExiting"/> is set.</summary>
    public bool IsForExit { get; init; }

    public RecordLayout? Buffer { get; init; }

    public Piece Piece { get; init; }

    internal int Chain;

    internal int Next;
}

/// <summary>What the tool wants done around each instruction of some code.</summary>
internal sealed class CallPlan(int maxInstructions)
{
    private const int Points = (int)CallPoint.After + 1;

    // Insertions are numbered from 1, so that a cleared table has none.
    private readonly int[] _chains = new int[maxInstructions * Points];
    private readonly List<Insertion> _insertions = [];
    private readonly List<CallArgument> _arguments = [];

    /// <summary>For a plan that outlives translation: told of each instruction that gets an insertion.</summary>
    public Action<int>? Changed { get; set; }

    /// <summary>Changes once the tool is done with a trace, so that a stale reference can be detected.</summary>
    public int Stamp { get; private set; }

    public int Count => _insertions.Count;

    public int ArgumentCount => _arguments.Count;

    /// <summary>Whether an insertion may see dead registers or flags, or jump to where they are live.</summary>
    public bool ShowsState { get; private set; }

    public bool HasFullCall { get; private set; }

    public bool HasUnguardedFullCall { get; private set; }

    public int InlinedSteps { get; private set; }

    public void Seal() => Stamp++;

    public void Clear()
    {
        foreach (ref Insertion insertion in CollectionsMarshal.AsSpan(_insertions))
        {
            _chains[insertion.Chain] = 0;
        }

        _insertions.Clear();
        _arguments.Clear();
        (ShowsState, HasFullCall, HasUnguardedFullCall, InlinedSteps) = (false, false, false, 0);
    }

    public BoundCall Keep(AnalysisRoutine? routine, ReadOnlySpan<CallArgument> arguments)
    {
        foreach (CallArgument argument in arguments)
        {
            _arguments.Add(argument);
            ShowsState |= argument.ShowsState;
            HasFullCall |= argument.NeedsFullCall;
        }

        HasFullCall |= routine?.Code.Body.Tier == Tier.Full;
        InlinedSteps += routine?.Code.Body.Inline?.Steps.Length ?? 0;
        return new BoundCall(routine, _arguments.Count - arguments.Length, arguments.Length);
    }

    /// <summary>Puts an insertion after those of its point whose order is no higher.</summary>
    public void Add(int instruction, CallPoint point, Insertion insertion)
    {
        ShowsState |= insertion.Piece.ReadsFlags
            || insertion.Kind is not (InsertionKind.Call or InsertionKind.Fill or InsertionKind.Generate);
        InlinedSteps += insertion.Piece.MaxLength;
        InlinedSteps += insertion.Condition.Routine?.Code.Body.Inline?.Steps.Length ?? 0;
        HasUnguardedFullCall |= insertion is { Condition.Routine: null, Call.Routine.Code.Body.Tier: Tier.Full };
        _insertions.Add(insertion with { Chain = (instruction * Points) + (int)point });
        Span<Insertion> all = CollectionsMarshal.AsSpan(_insertions);
        ref int link = ref _chains[all[^1].Chain];
        while (link != 0 && all[link - 1].Order <= insertion.Order)
        {
            link = ref all[link - 1].Next;
        }

        (all[^1].Next, link) = (link, all.Length);
        Changed?.Invoke(instruction);
    }

    /// <summary>Takes over what another plan has for one of its instructions.</summary>
    public void Include(CallPlan other, int from, int to)
    {
        for (CallPoint point = 0; point <= CallPoint.After; point++)
        {
            foreach (Insertion insertion in other.At(from, point))
            {
                // Where a block ends is not known ahead of translation.
                Add(to, point == CallPoint.Anywhere ? CallPoint.Before : point, Adopt(other, insertion));
            }
        }
    }

    /// <summary>A copy of another plan's insertion, with its arguments in this one.</summary>
    public Insertion Adopt(CallPlan other, Insertion insertion) => insertion with
    {
        Call = Keep(insertion.Call.Routine, other.ArgumentsOf(insertion.Call)),
        Condition = Keep(insertion.Condition.Routine, other.ArgumentsOf(insertion.Condition)),
    };

    /// <summary>Drops the insertions before the first instruction, for a thread that has run them already.</summary>
    public void SkipThoseAtStart() => _chains.AsSpan(0, (int)CallPoint.Iteration).Clear();

    public bool HasAny(int firstInstruction, int end) =>
        _chains.AsSpan((firstInstruction * Points)..(end * Points)).ContainsAnyExcept(0);

    public Insertions At(int instruction, CallPoint point) => new(this, _chains[(instruction * Points) + (int)point]);

    public ReadOnlySpan<CallArgument> ArgumentsOf(in BoundCall call) =>
        CollectionsMarshal.AsSpan(_arguments).Slice(call.FirstArgument, call.ArgumentCount);

    /// <summary>The insertions at one point.</summary>
    public struct Insertions(CallPlan plan, int next)
    {
        private int _current;

        public readonly bool IsEmpty => next == 0;

        public readonly ref readonly Insertion Current => ref CollectionsMarshal.AsSpan(plan._insertions)[_current - 1];

        public readonly Insertions GetEnumerator() => this;

        public bool MoveNext()
        {
            _current = next;
            next = _current == 0 ? 0 : Current.Next;
            return _current != 0;
        }
    }
}

using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Bodkin.Calls;
using Bodkin.Tooling;

namespace Bodkin;

/// <summary>Where a call comes among those at the same place. Any integer will do; lower ones run first.</summary>
public static class CallOrder
{
    /// <summary>Before the usual ones.</summary>
    public const int First = 100;

    /// <summary>The order of a call that chose none. Equal ones run in the order of their insertion.</summary>
    public const int Default = 200;

    /// <summary>After the usual ones.</summary>
    public const int Last = 300;
}

/// <summary>A place in the code where calls, records and jumps can be inserted.</summary>
public readonly struct CallSite
{
    private readonly CallPlan _plan;
    private readonly int _stamp;
    private readonly int _index;
    private readonly CallPoint _point;
    private readonly ulong _instruction;

    internal CallSite(CallPlan plan, int index, CallPoint point, ulong instruction) =>
        (_plan, _stamp, _index, _point, _instruction, Order) =
            (plan, plan.Stamp, index, point, instruction, CallOrder.Default);

    internal bool IsPredicated { get; init; }

    private int Order { get; init; }

    private BoundCall Condition { get; init; }

    private CallPlan Plan => _plan is not null && _plan.Stamp == _stamp ? _plan : throw CodeView.Expired();

    /// <summary>
    /// Inserts a call. Bodkin inlines the routine, calls it as a leaf, or makes a full call, as its code allows.
    /// </summary>
    /// <param name="routine">
    /// A method or lambda that returns nothing. It may have 64 parameters, but more than six make the call a full one.
    /// </param>
    /// <param name="arguments">One for each parameter.</param>
    /// <exception cref="ArgumentException">The arguments do not fit the parameters.</exception>
    /// <exception cref="InvalidOperationException">An argument has no value at this place.</exception>
    public void Call(Delegate routine, params ReadOnlySpan<Argument> arguments) =>
        Call(ManagedRoutines.Of(routine), arguments);

    /// <summary>Inserts a call of native code that returns nothing.</summary>
    /// <exception cref="ArgumentException">The arguments do not fit the parameters.</exception>
    /// <exception cref="InvalidOperationException">An argument has no value at this place.</exception>
    public void Call(NativeRoutine routine, params ReadOnlySpan<Argument> arguments) =>
        Call(routine.Routine, arguments);

    /// <summary>The same place, where what is inserted happens only if a routine returns true just before.</summary>
    /// <param name="condition">A method or lambda that returns <c>bool</c>. It runs once for each insertion.</param>
    /// <param name="arguments">One for each parameter.</param>
    public CallSite If(Delegate condition, params ReadOnlySpan<Argument> arguments) =>
        If(ManagedRoutines.Of(condition), arguments);

    /// <summary>The same place, with a condition in native code that returns <c>bool</c>.</summary>
    public CallSite If(NativeRoutine condition, params ReadOnlySpan<Argument> arguments) =>
        If(condition.Routine, arguments);

    /// <summary>The same place, with another <see cref="CallOrder"/>.</summary>
    public CallSite WithOrder(int order) => this with { Order = order };

    /// <summary>Inserts code that adds a record to the running thread's buffer.</summary>
    /// <param name="buffer">The buffer.</param>
    /// <param name="fields">A value for each of the record's fields, in their order.</param>
    /// <exception cref="ArgumentException">The values do not fit the fields.</exception>
    public void Fill<T>(TraceBuffer<T> buffer, params ReadOnlySpan<Argument> fields)
        where T : unmanaged
    {
        buffer.Layout.Check(Unwrap(fields));
        Insert(InsertionKind.Fill, Keep(null, fields), buffer.Layout);
    }

    /// <summary>Inserts a piece of machine code, which a generator will be asked to write.</summary>
    /// <param name="generator">The generator.</param>
    /// <param name="piece">Any number. It is passed to the generator, to identify the piece.</param>
    /// <param name="maxLength">The most times that it will call <see cref="InlineCode"/> for the piece.</param>
    /// <param name="readsFlags">Whether the code needs status flags that are dead to the program.</param>
    /// <exception cref="InvalidOperationException">The place has a condition.</exception>
    public void Emit(CodeGenerator generator, int piece, int maxLength, bool readsFlags = false)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(maxLength);
        var insertion = new Insertion(InsertionKind.Generate, default, Order)
        {
            Piece = new Piece(generator.Write, piece, maxLength, readsFlags),
        };
        Plan.Add(_index, _point, Condition.Routine is null && !IsPredicated ? insertion
            : throw new InvalidOperationException("Generated code tests its own conditions."));
    }

    /// <summary>Inserts a jump. The instructions that it skips still count in their <see cref="Block"/>.</summary>
    public void JumpTo(ulong address) => Insert(InsertionKind.Jump, Keep(null, [address]));

    /// <summary>Inserts a jump to an address that is only known when the code runs.</summary>
    public void JumpTo(Arg<ulong> address) => Insert(InsertionKind.Jump, Keep(null, [address]));

    /// <summary>Inserts a jump to this same place in another <see cref="Trace.Version"/> of the code.</summary>
    /// <exception cref="InvalidOperationException">The place is neither before nor after an instruction.</exception>
    public void SwitchVersion(int version)
    {
        CodeView.CheckVersion(version);
        Insert(
            _point is CallPoint.Before or CallPoint.After ? InsertionKind.SwitchVersion
                : throw new InvalidOperationException(
                    "The version can only be switched before or after an instruction."),
            Keep(null, [version]));
    }

    internal BoundCall Bind(AnalysisRoutine routine, ReadOnlySpan<Argument> arguments)
    {
        routine.Code.Check(Unwrap(arguments));
        return Keep(routine, arguments);
    }

    internal void Insert(InsertionKind kind, BoundCall call, RecordLayout? buffer = null)
    {
        var insertion = new Insertion(kind, call, Order)
        {
            Condition = Condition,
            IsPredicated = IsPredicated,
            Buffer = buffer,
        };
        Plan.Add(_index, _point, insertion);
    }

    internal BoundCall Keep(AnalysisRoutine? routine, ReadOnlySpan<Argument> arguments)
    {
        foreach (CallArgument argument in Unwrap(arguments))
        {
            bool isAddress = argument.Kind is ArgumentKind.MemoryAddress or ArgumentKind.ExplicitAddress
                or ArgumentKind.MemoryAccesses or ArgumentKind.MemoryValue;
            string? problem = argument.Instruction == 0 ? null
                : argument.Instruction != _instruction || _point == CallPoint.Anywhere
                    ? "it can only be passed to a call at its own instruction"
                : isAddress && _point is CallPoint.After or CallPoint.TakenBranch
                    ? "the instruction may have changed it; pass it to a call before"
                : null;
            if (problem is not null)
            {
                throw new InvalidOperationException(
                    $"The {argument.Kind} of the instruction at 0x{argument.Instruction:x} " +
                    $"has no value here: {problem}.");
            }
        }

        return Plan.Keep(routine, Unwrap(arguments));
    }

    private void Call(AnalysisRoutine routine, ReadOnlySpan<Argument> arguments)
    {
        BoundCall call = Bind(routine, arguments);
        routine.Code.RequireResult(type => type == typeof(void), "nothing");
        Insert(InsertionKind.Call, call);
    }

    private CallSite If(AnalysisRoutine condition, ReadOnlySpan<Argument> arguments)
    {
        BoundCall call = Condition.Routine is null
            ? Bind(condition, arguments)
            : throw new InvalidOperationException("A place takes one condition.");
        condition.Code.RequireResult(type => type == typeof(bool), "bool");
        return this with { Condition = call };
    }

    private static ReadOnlySpan<CallArgument> Unwrap(ReadOnlySpan<Argument> arguments) =>
        MemoryMarshal.CreateReadOnlySpan(
            ref Unsafe.As<Argument, CallArgument>(ref MemoryMarshal.GetReference(arguments)),
            arguments.Length);
}

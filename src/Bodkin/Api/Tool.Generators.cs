using Bodkin.Calls;
using Bodkin.Machine;

namespace Bodkin;

public sealed partial class Tool
{
    /// <summary>
    /// Makes a generator of machine code. From then on the program's few instructions that use a scratch register of
    /// <see cref="InlineCode"/> cost a little more.
    /// </summary>
    /// <param name="write">Writes the piece that was inserted with a number.</param>
    /// <exception cref="InvalidOperationException">The program has started.</exception>
    public CodeGenerator CodeGenerator(Action<InlineCode, int> write)
    {
        _session.RequireNotStarted("make a code generator");
        ScratchRegisters.AreTaken = true;
        return new CodeGenerator(write);
    }

    /// <summary>Prepares a routine for generated code. It takes the thread's data and a <c>nint</c>.</summary>
    /// <param name="data">Its first argument.</param>
    /// <param name="routine">One that needs no full call. It returns <c>bool</c> if there is a follow-up.</param>
    /// <param name="followUp">If the routine returns true, this gets a full call with the same arguments.</param>
    /// <exception cref="ArgumentException">One of the two does not fit.</exception>
    public SharedRoutine SharedRoutine<T>(PerThread<T> data, Delegate routine, Delegate? followUp = null)
        where T : unmanaged
    {
        _session.RequireNotStarted("prepare a shared routine");
        ReadOnlySpan<CallArgument> arguments = [((Argument)data).Value, ((Argument)(nint)0).Value];
        AnalysisMethod leaf = AnalysisRoutine.Of(routine).Method;
        AnalysisRoutine? second = followUp is null ? null : AnalysisRoutine.Of(followUp);
        leaf.Check(arguments);
        second?.Method.Check(arguments);
        leaf.RequireResult(second is null || leaf.Result == typeof(bool), "bool");
        return leaf.Body.Tier != Tier.Full
            ? new SharedRoutine(new SharedCall(leaf, second, new Slot((int)arguments[0].Value)))
            : throw new ArgumentException($"{leaf.Name} needs a full call: {leaf.Body.Obstacle}.", nameof(routine));
    }
}

using Bodkin.Calls;
using Bodkin.Machine;
using Bodkin.Tooling;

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
        Settings.GeneratesCode = true;
        return new CodeGenerator(write);
    }

    /// <summary>Prepares a routine for generated code. It takes the thread's data and a <c>nint</c>.</summary>
    /// <param name="data">Its first argument.</param>
    /// <param name="attempts">
    /// The routine, and any that take over with the same arguments when the one before returns true. Only the last may
    /// need a full call. Putting a short one first means that fewer registers are saved.
    /// </param>
    /// <exception cref="ArgumentException">One of them does not fit.</exception>
    /// <exception cref="InvalidOperationException">The program has started.</exception>
    public SharedRoutine SharedRoutine<T>(PerThread<T> data, params ReadOnlySpan<Delegate> attempts)
        where T : unmanaged
    {
        _session.RequireNotStarted("prepare a shared routine");
        ArgumentOutOfRangeException.ThrowIfZero(attempts.Length, nameof(attempts));
        ReadOnlySpan<CallArgument> arguments = [((Argument)data).Value, ((Argument)(nint)0).Value];
        AnalysisRoutine[] routines = Array.ConvertAll(attempts.ToArray(), ManagedRoutines.Of);
        foreach (AnalysisRoutine routine in routines)
        {
            (RoutineCode code, bool isLast) = (routine.Code, routine == routines[^1]);
            code.Check(arguments);
            code.RequireResult(type => isLast || type == typeof(bool), "bool");
            if (!isLast && code.Body.Tier == Tier.Full)
            {
                throw new ArgumentException($"{code.Name} needs a full call: {code.Body.Obstacle}.", nameof(attempts));
            }
        }

        return new SharedRoutine(new SharedCall(routines, new Slot((int)arguments[0].Value)));
    }
}

using System.Diagnostics.CodeAnalysis;
using Bodkin.Host;
using Bodkin.Machine;

namespace Bodkin.Execution;

/// <summary>An exception that came out of the tool's code, as opposed to the engine's.</summary>
internal sealed class ToolException(Exception thrown) : Exception(null, thrown);

/// <summary>
/// Ends the process when the engine or the tool has failed, in a way that cannot pass for the program's crash.
/// </summary>
internal static unsafe class Crash
{
    private static int s_faults;

    [DoesNotReturn]
    public static void Report(Exception problem, ulong? guest)
    {
        if ((problem as ToolException)?.InnerException is FailureException || problem is FailureException)
        {
            var failure = (FailureException)(problem.InnerException ?? problem);
            Failure.Exit(failure.Message, failure.Status);
        }

        (string culprit, Exception thrown) = problem is ToolException
            ? ("the tool", problem.InnerException!)
            : ("the engine", problem.GetBaseException());
        string method = thrown.StackTrace?.Split('\n')[0].Trim() ?? "";
        Failure.Exit(
            $"{culprit} threw {thrown.GetType().Name}: {OsString.FromText(thrown.Message)} ({method}){Place(guest)}");
    }

    [DoesNotReturn]
    public static void Report(string what, in SignalInfo info, ulong guest) =>
        Failure.Exit($"{what} (signal {(int)info.Signal}, address 0x{info.Address:x}){Place(guest)}");

    /// <summary>
    /// For a fault in the engine's own code. The runtime may be in any state, so a second fault is provided for.
    /// </summary>
    [DoesNotReturn]
    public static void ReportFault(ThreadContext* thread, SignalInfo* info, SignalContext* context)
    {
        if (Interlocked.Increment(ref s_faults) > 1)
        {
            Failure.ExitBare("bodkin: the engine or the tool faulted; the program did not crash\n"u8);
        }

        SignalSet faults = SignalSet.Faults;
        _ = Bare.Call(SystemCall.RtSigprocmask, (ulong)MaskChange.Unblock, (ulong)&faults, 0, sizeof(ulong));
        Report($"the engine or the tool faulted at 0x{context->Rip:x}", *info, thread == null ? 0 : thread->Guest.Rip);
    }

    private static string Place(ulong? guest) => guest is ulong address and not 0
        ? $" while the program was at 0x{address:x}: {Disassembly.Format(GuestMemory.Decode(address))}"
        : "";
}

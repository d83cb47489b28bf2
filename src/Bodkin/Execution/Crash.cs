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
    private static int s_toolFailures;

    /// <summary>Detaches after a tool's failure. Set only if the program was running before the tool.</summary>
    public static Action? Rescue { get; set; }

    /// <summary>Whether the tool has failed while the program goes on. It then gets no more callbacks.</summary>
    public static bool HasToolFailed => s_toolFailures > 0;

    [DoesNotReturn]
    public static void Report(Exception problem, ulong? guest)
    {
        FailureException failure = Explain(problem, guest);
        Failure.Exit(failure.Message, failure.Status);
    }

    /// <summary>Returns only if there is a <see cref="Rescue"/>.</summary>
    public static void ReportOrRescue(Exception problem, ulong? guest)
    {
        if (Rescue is null)
        {
            Report(problem, guest);
        }

        if (Interlocked.Exchange(ref s_toolFailures, 1) == 0)
        {
            Failure.Say(Explain(problem, guest).Message);
            Rescue();
        }
    }

    [DoesNotReturn]
    public static void Report(string what, in SignalInfo info, ulong guest) =>
        Failure.Exit($"{what} (signal {(int)info.Signal}, address 0x{info.Address:x}){Where(guest)}");

    /// <summary>Reports a fault in the engine. The runtime may be broken, so a second one is handled too.</summary>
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

    private static FailureException Explain(Exception problem, ulong? guest)
    {
        if ((problem as ToolException)?.InnerException is FailureException || problem is FailureException)
        {
            return (FailureException)(problem.InnerException ?? problem);
        }

        (string culprit, Exception thrown) = problem is ToolException
            ? ("the tool", problem.InnerException!)
            : ("the engine", problem.GetBaseException());
        string method = thrown.StackTrace?.Split('\n')[0].Trim() ?? "";
        return new FailureException(
            $"{culprit} threw {thrown.GetType().Name}: {OsString.FromText(thrown.Message)} ({method}){Where(guest)}");
    }

    private static string Where(ulong? guest) => guest is ulong address and not 0
        ? $" while the program was at 0x{address:x}: {Disassembly.Format(GuestMemory.Decode(address))}"
        : "";
}

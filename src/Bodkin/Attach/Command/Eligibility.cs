using System.Runtime.InteropServices;
using Bodkin.Binaries;
using Bodkin.Host;
using Bodkin.Machine;

namespace Bodkin.Attach;

/// <summary>The reasons not to attach to a process, in words that tell the user what to do.</summary>
internal static class Eligibility
{
    private const string ScopeSetting = "/proc/sys/kernel/yama/ptrace_scope";
    private const string Narrow = "it is a 32-bit program; Bodkin runs x86-64 programs only";

    /// <summary>All that can be known without touching the process.</summary>
    public static void Check(int id)
    {
        const int Strict = 1;
        var process = new ProcFolder(id);
        int owner = process.StatusNumber("Tgid");
        string? problem = owner == 0 ? "there is no such process"
            : owner != id ? $"that is a thread of process {owner}"
            : id == Kernel.ProcessId ? "that is this command"
            : process.HasEnded && process.List("task").Count < 2 ? "it has ended"
            : process.Status("Kthread") == "1" ? "it is a thread of the kernel's"
            : DescribeTracer(process) is string tracer ? tracer
            : IsNarrow(process) ? Narrow
            : process.Status("State").StartsWith('T') ? "it is stopped; continue it first (kill -CONT)"
            : process.StatusNumber("Seccomp") == Strict
                || process.StatusNumber("Seccomp_filters") > ProcFolder.Own.StatusNumber("Seccomp_filters")
                ? "it has a seccomp filter of its own, which might kill it for the engine's system calls"
            : process.Status("x86_Thread_features").Contains("shstk", StringComparison.Ordinal)
                ? "it uses a shadow stack"
            : null;
        _ = problem is null ? 0 : throw new FailureException(problem);
    }

    public static void Check(FrozenProcess process)
    {
        foreach (TracedRegisters thread in process.Threads.Select(thread => thread.Registers))
        {
            if (thread.Cs != SignalContext.UserCodeSegment)
            {
                throw new FailureException(Narrow);
            }

            if (thread.GsBase != 0 && process.Memory.TryRead(thread.GsBase + (ulong)Slot.Self.Offset, out ulong self)
                && self == thread.GsBase)
            {
                throw new FailureException("it is running under Bodkin already");
            }
        }
    }

    /// <summary>Why the kernel has not let this process trace a thread.</summary>
    public static string ExplainRefusal(ProcFolder thread, Result refusal) =>
        refusal.Error != Errno.EPERM ? refusal.Message
        : DescribeTracer(thread) ?? ExplainPermission(ProcFolder.ReadFile(new OsString(ScopeSetting)).Raw.Trim());

    public static string ExplainPermission(string scope) => "permission denied; " + scope switch
    {
        "1" => $"{ScopeSetting} is 1, so run as root (CAP_SYS_PTRACE), or set it to 0 for your own processes",
        "2" => $"{ScopeSetting} is 2, so run as root (CAP_SYS_PTRACE)",
        "3" => $"{ScopeSetting} is 3, which forbids ptrace until the next boot",
        _ => $"ptrace needs the process's own user or CAP_SYS_PTRACE ({ScopeSetting} is no obstacle here)",
    };

    private static string? DescribeTracer(ProcFolder thread) => thread.StatusNumber("TracerPid") is > 0 and int tracer
        ? $"it is already traced by process {tracer} ({new OsString(new ProcFolder(tracer).Read("comm").Raw.Trim())})"
        : null;

    private static bool IsNarrow(ProcFolder process)
    {
        ElfHeader header = default;
        int file = (int)Files.Open(process["exe"], OpenOptions.Read).Value;
        Files.Read(file, 0, MemoryMarshal.AsBytes(new Span<ElfHeader>(ref header)));
        Files.Close(file);
        return header.Class == ElfClass.Bits32;
    }
}

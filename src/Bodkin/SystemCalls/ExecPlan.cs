using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Bodkin.Machine;
using Bodkin.Processes;

namespace Bodkin.SystemCalls;

/// <summary>
/// An <c>exec</c> that is ready to be made. Its arguments are pinned on the managed heap, so that a child of
/// <c>vfork</c> does not leak them, and live as long as this object. Dispose of it if the call fails.
/// </summary>
internal sealed unsafe class ExecPlan : IDisposable
{
    private readonly List<byte[]> _pinned = [];
    private Handover? _handover;

    public Request Request { get; private set; }

    public bool IsFollowed => _handover is not null;

    public static ExecPlan Native(Request execveat, OsString path)
    {
        var plan = new ExecPlan();
        plan.Request = execveat with { B = plan.Pin(path.ToCString()) };
        return plan;
    }

    /// <summary>The engine executes itself, and keeps open the descriptors that it hands over.</summary>
    public static ExecPlan Followed(OsString engine, OsString[] arguments, ulong environment, Handover handover)
    {
        var plan = new ExecPlan { _handover = handover };
        ulong[] vector = [.. arguments.Select(argument => plan.Pin(argument.ToCString())), 0];
        plan.Request = new Request(
            SystemCall.Execve,
            plan.Pin(engine.ToCString()),
            plan.Pin(MemoryMarshal.AsBytes<ulong>(vector)),
            environment);
        plan.SetCloseOnExec(false);
        return plan;
    }

    public void Dispose()
    {
        if (_handover is not null)
        {
            SetCloseOnExec(true);
            Files.Close(_handover.Program);
        }
    }

    private void SetCloseOnExec(bool closes)
    {
        Handover given = _handover!;
        int[] all = [given.Program, given.StandardError, given.SharedReport, given.SharedMemory, given.Socket];
        Array.ForEach(Array.FindAll(all, kept => kept >= 0), kept => Files.SetCloseOnExec(kept, closes));
    }

    private ulong Pin(ReadOnlySpan<byte> bytes)
    {
        _pinned.Add(GC.AllocateUninitializedArray<byte>(bytes.Length, pinned: true));
        bytes.CopyTo(_pinned[^1]);
        return (ulong)Unsafe.AsPointer(ref _pinned[^1][0]);
    }
}

using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Bodkin.Host;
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
    private string? _warning;

    public Request Request { get; private set; }

    public bool IsFollowed => _handover is not null;

    /// <param name="execveat">The program's call.</param>
    /// <param name="path">The file to execute.</param>
    /// <param name="warning">What to tell a user who may expect the new program to be in the report.</param>
    public static ExecPlan Native(Request execveat, OsString path, string? warning)
    {
        var plan = new ExecPlan { _warning = warning };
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

    /// <summary>Lets the tool report, since a call that succeeds never comes back.</summary>
    public void Announce(GuestThread thread)
    {
        thread.Engine.Report(thread, default);
        if (_warning is not null)
        {
            Failure.Say($"warning: {_warning}");
        }
    }

    /// <summary>Takes back what <see cref="Announce"/> has said.</summary>
    public void Retract(GuestThread thread, Result failure)
    {
        thread.Engine.Tool.ExecFailed();
        if (_warning is not null)
        {
            Failure.Say($"that exec has failed ({failure.Message}), so the program goes on under Bodkin");
        }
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

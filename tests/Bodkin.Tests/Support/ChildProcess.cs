using System.ComponentModel;
using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Bodkin.Tests.Support;

/// <summary>
/// A running command, in a session of its own, with default signal dispositions and only the standard descriptors.
/// System.Diagnostics.Process offers none of that, and hides death by a signal.
/// </summary>
internal sealed unsafe class ChildProcess : IDisposable
{
    private static readonly TimeSpan DrainLimit = TimeSpan.FromSeconds(5);

    private readonly Command command;
    private readonly Task<byte[]> output;
    private readonly Task<byte[]> error;
    private readonly Task exit;
    private Ending? ending;

    /// <summary>Many guests crash on purpose, and none should leave a core file.</summary>
    static ChildProcess()
    {
        Span<ulong> limits = stackalloc ulong[2];
        CheckErrno(Libc.GetLimit(Libc.CoreSizeLimit, limits));
        CheckErrno(Libc.SetLimit(Libc.CoreSizeLimit, [0, limits[1]]));
    }

    public ChildProcess(Command command)
    {
        this.command = command;
        TestLog.NoteIfPreparing(command.ToString());
        using var outputPipe = OpenPipe(out output);
        using var errorPipe = OpenPipe(out error);
        Id = Spawn(command, (int)outputPipe.DangerousGetHandle(), (int)errorPipe.DangerousGetHandle());
        exit = Task.Factory.StartNew(WaitWithoutReaping, TaskCreationOptions.LongRunning);
    }

    public int Id { get; }

    public void Send(Signal signal)
    {
        ObjectDisposedException.ThrowIf(ending is not null, this);
        Assert.Equal(0, Libc.Kill(Id, signal));
    }

    /// <summary>Waits until the process shows that it is ready, and fails if it ends first.</summary>
    public void WaitUntil(Func<bool> isReady)
    {
        var deadline = DateTime.UtcNow + command.TimeLimit;
        while (!isReady())
        {
            if (exit.Wait(millisecondsTimeout: 20) || DateTime.UtcNow > deadline)
            {
                Assert.Fail($"The process never became ready.\n{Finish()}");
            }
        }
    }

    /// <summary>Waits for the process, and for every descendant that holds its output open.</summary>
    public Outcome Wait()
    {
        var inTime = Task.WaitAll([exit, output, error], command.TimeLimit);
        var outcome = Finish();
        Assert.True(inTime, $"The time limit of {command.TimeLimit.TotalSeconds} s ran out.\n{outcome}");
        DefaultChecksAttribute.Add(outcome);
        return outcome;
    }

    public void Dispose() => EndSession();

    private Outcome Finish() => new(command, Id, EndSession(), Drain(output), Drain(error));

    private static byte[] Drain(Task<byte[]> stream) => stream.Wait(DrainLimit) ? stream.Result : [];

    /// <summary>The leader is reaped last. Until then its id cannot be reused, so the session is surely ours.</summary>
    private Ending EndSession()
    {
        if (ending is null)
        {
            _ = Libc.Kill(-Id, Signal.Kill);
            foreach (var entry in Directory.EnumerateDirectories("/proc"))
            {
                if (int.TryParse(Path.GetFileName(entry), out var pid) && Libc.GetSession(pid) == Id)
                {
                    KillMember(pid);
                }
            }

            exit.Wait();
            CheckErrno(Libc.WaitPid(Id, out var status, 0));
            ending = Ending.FromWaitStatus(status);
        }

        return ending.Value;
    }

    /// <summary>Others may reap a member and reuse its id at any time, but a pidfd stays with one process.</summary>
    private void KillMember(int pid)
    {
        using var member = new SafeFileHandle(Libc.Call(Libc.PidfdOpen, pid, 0), ownsHandle: true);
        if (!member.IsInvalid && Libc.GetSession(pid) == Id)
        {
            _ = Libc.Call(Libc.PidfdSendSignal, member.DangerousGetHandle(), (nint)Signal.Kill);
        }
    }

    private void WaitWithoutReaping()
    {
        var information = stackalloc byte[Libc.OpaqueSize];
        int result;
        do
        {
            result = Libc.WaitId(Libc.WaitForPid, Id, information, Libc.WaitExited | Libc.WaitWithoutReaping);
        }
        while (result < 0 && Marshal.GetLastPInvokeError() == Libc.Interrupted);
        CheckErrno(result);
    }

    private static int Spawn(Command command, int output, int error)
    {
        var everySignal = stackalloc byte[Libc.OpaqueSize];
        new Span<byte>(everySignal, Libc.OpaqueSize).Fill(byte.MaxValue);
        var attributes = stackalloc byte[Libc.OpaqueSize];
        var actions = stackalloc byte[Libc.OpaqueSize];
        Check(Libc.InitAttributes(attributes));
        Check(Libc.SetDefaultSignals(attributes, everySignal));
        Check(Libc.SetFlags(attributes, Libc.SpawnNewSession | Libc.SpawnDefaultSignals | Libc.SpawnSignalMask));
        Check(Libc.InitActions(actions));
        try
        {
            Check(Libc.AddChangeFolder(actions, command.Folder));
            Check(Libc.AddOpen(actions, 0, command.InputFile));
            Check(Libc.AddDuplicate(actions, output, 1));
            Check(Libc.AddDuplicate(actions, error, 2));
            Check(Libc.AddCloseFrom(actions, 3));
            Check(Libc.Spawn(
                out var pid, command.Words[0], actions, attributes,
                [.. command.Words, null], [.. command.Environment, null]));
            return pid;
        }
        finally
        {
            _ = Libc.DestroyActions(actions);
        }

        void Check(int errorNumber)
        {
            if (errorNumber != 0)
            {
                throw new IOException($"Cannot start {command}: {Marshal.GetPInvokeErrorMessage(errorNumber)}");
            }
        }
    }

    /// <summary>Returns the end to write to; <paramref name="content"/> completes when all writers close it.</summary>
    private static SafeFileHandle OpenPipe(out Task<byte[]> content)
    {
        var ends = stackalloc int[2];
        CheckErrno(Libc.Pipe(ends, Libc.CloseOnExec));
        var readEnd = new SafeFileHandle(ends[0], ownsHandle: true);
        content = Task.Factory.StartNew(ReadToEnd, TaskCreationOptions.LongRunning);
        return new SafeFileHandle(ends[1], ownsHandle: true);

        byte[] ReadToEnd()
        {
            using var pipe = new FileStream(readEnd, FileAccess.Read);
            using var bytes = new MemoryStream();
            pipe.CopyTo(bytes);
            return bytes.ToArray();
        }
    }

    private static void CheckErrno(int result)
    {
        if (result < 0)
        {
            throw new Win32Exception();
        }
    }
}

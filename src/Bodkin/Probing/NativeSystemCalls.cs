using Bodkin.Calls;
using Bodkin.Host;
using Bodkin.Machine;
using Bodkin.Processes;
using Bodkin.SystemCalls;
using Bodkin.Tooling;

namespace Bodkin.Probing;

/// <summary>
/// The few system calls that the engine must know about even in probe mode. It patches the <c>syscall</c> instructions
/// of the loader and the C library, so it needs no symbol for them.
/// </summary>
internal sealed unsafe class NativeSystemCalls
{
    private static readonly SystemCall[] s_always =
    [
        SystemCall.RtSigaction, SystemCall.Fork, SystemCall.Clone, SystemCall.Clone3, SystemCall.Execve,
        SystemCall.Execveat, SystemCall.ExitGroup, SystemCall.Close, SystemCall.CloseRange, SystemCall.Dup2,
        SystemCall.Dup3, SystemCall.Open, SystemCall.Openat, SystemCall.Readlink, SystemCall.Readlinkat,
        SystemCall.ArchPrctl,
    ];

    private static int s_processId = Kernel.ProcessId;

    private readonly SystemCallRouter _router;
    private readonly NativeThreads _threads;
    private readonly ulong _before;
    private readonly ulong _after;
    private readonly ulong _numbers = NewTable(s_always);
    private readonly ulong _loaderNumbers = NewTable([.. s_always, SystemCall.Mmap, SystemCall.Munmap]);

    // What the thread has asked for, from before its call to after it.
    [ThreadStatic]
    private static Request s_pending;

    [ThreadStatic]
    private static ExecPlan? s_exec;

    public NativeSystemCalls(SystemCallRouter router, NativeThreads threads)
    {
        (_router, _threads) = (router, threads);
        (_before, _after) = (WriteGate(Before), WriteGate(After));
    }

    // The values are those that StubWriter's code tests for.
    private enum Verdict : long
    {
        GoAhead,
        TellResult,
        Done,
    }

    /// <summary>False in a child that shares the program's memory.</summary>
    public static bool IsOwnProcess => Kernel.ProcessId == s_processId;

    public void Patch(Image image, ProbeTable probes)
    {
        bool loadsLibraries = image.IsInterpreter || image.IsStatic;
        bool isLibc = image.Name.Split('.', '-')[0] is "libc" or "libpthread";
        if (!loadsLibraries && !isLibc && !(image.IsMainExecutable && image.Sections.Any(s => s.Name == ".gopclntab")))
        {
            return;
        }

        ulong numbers = loadsLibraries ? _loaderNumbers : _numbers;
        foreach (Patch patch in probes.CodeOf(image).PatchSystemCalls(call => IsAmong(numbers, call)))
        {
            ProbeTable.Apply(patch, probes.Stubs.WriteSystemCall(patch, numbers, _before, _after));
        }
    }

    private static bool IsAmong(ulong table, SystemCall call) => ((bool*)table)[(ushort)call];

    private static ulong NewTable(SystemCall[] calls)
    {
        ulong table = EngineMemory.Map(ushort.MaxValue + 1).Start;
        Array.ForEach(calls, call => ((bool*)table)[(ushort)call] = true);
        return table;
    }

    private static ulong WriteGate(Delegate handler) => Stub.Install(a =>
    {
        ProbeGates.Call(a, ProbeGates.Enter);
        FullCall.Write(a, ManagedRoutines.Of(handler));
        a.mov(rcx, Slot.Result.Qword);
        a.jmp(ProbeGates.Leave);
    }).Address;

    private static bool IsEngines(ulong descriptor) => EngineFile.Find((int)descriptor) is not null;

    private static void SetArguments(ref Registers r, Request request) =>
        (r.Rdi, r.Rsi, r.Rdx, r.R10, r.R8) = (request.A, request.B, request.C, request.D, request.E);

    private Verdict Before(Context context)
    {
        GuestThread thread = context.Guest;
        ref Registers r = ref thread.Guest.Registers;
        var request = Request.From(r);
        switch (request.Call)
        {
            case SystemCall.Close or SystemCall.Dup2 or SystemCall.Dup3 when IsEngines(request.A):
            case SystemCall.Dup2 or SystemCall.Dup3 when IsEngines(request.B) && IsOwnProcess:
            case SystemCall.Open or SystemCall.Readlink or SystemCall.Openat or SystemCall.Readlinkat
                when PathCalls.PathEndsWith(request, "exe"u8):
            case SystemCall.ExitGroup when IsOwnProcess:
            case SystemCall.CloseRange:
                _router.Handle(thread, out _);
                return Verdict.Done;
            case SystemCall.ArchPrctl when (ArchControl)request.A == ArchControl.SetGs:
                throw new FailureException("the program uses the register gs, which probe mode needs");
            case SystemCall.RtSigaction:
                lock (thread.Engine.Space.Lock)
                {
                    r.Rax = NativeSignals.SetAction(request, IsOwnProcess).Address;
                }

                return Verdict.Done;
            case SystemCall.Mmap when ((Protection)request.C).HasFlag(Protection.Execute)
                && !((MapOptions)request.D).HasFlag(MapOptions.Anonymous):
                break;
            case SystemCall.Munmap:
                lock (thread.Engine.Space.Lock)
                {
                    thread.Engine.Tool.Unmapping(AddressRange.At(request.A, request.B).WholePages);
                }

                return Verdict.GoAhead;
            case SystemCall.Fork or SystemCall.Clone or SystemCall.Clone3 when IsOwnProcess
                && !CloneRequest.Parse(request, out CloneRequest clone).Failed && !clone.Has(CloneOptions.ShareMemory):
                thread.Engine.Safepoint.Stop(thread);
                thread.Engine.Tool.Forking(thread);
                break;
            case SystemCall.Execve or SystemCall.Execveat
                when (s_exec = _router.Execs.Plan(thread, request, GuestLimits.Ask)) is not null:
                if (IsOwnProcess)
                {
                    s_exec.Announce(thread);
                }

                SetArguments(ref r, s_exec.Request);
                r.Rax = (ulong)s_exec.Request.Call;
                break;
            default:
                return Verdict.GoAhead;
        }

        s_pending = request;
        return Verdict.TellResult;
    }

    private void After(Context context)
    {
        (GuestThread thread, Request request) = (context.Guest, s_pending);
        ref Registers r = ref thread.Guest.Registers;
        var result = new Result((long)r.Rax);
        Engine engine = thread.Engine;
        switch (request.Call)
        {
            case SystemCall.Mmap when !result.Failed:
                lock (engine.Space.Lock)
                {
                    engine.Tool.CodeMapped((int)request.E, result.Address, request.F);
                }

                break;
            case SystemCall.Execve or SystemCall.Execveat:
                SetArguments(ref r, request);
                s_exec!.Dispose();
                if (IsOwnProcess)
                {
                    s_exec.Retract(thread, result);
                    Safepoint.Resume(thread);
                }

                break;
            case SystemCall.Fork or SystemCall.Clone or SystemCall.Clone3:
                if (result.Value == 0)
                {
                    (thread.Id, s_processId) = (Kernel.ThreadId, Kernel.ProcessId);
                    _threads.KeepOnly(thread);
                }

                engine.Tool.Forked(thread, result);
                Safepoint.Resume(thread);
                break;
        }
    }
}

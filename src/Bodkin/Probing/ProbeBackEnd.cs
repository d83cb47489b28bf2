using Bodkin.Calls;
using Bodkin.Host;
using Bodkin.Loading;
using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Processes;
using Bodkin.SystemCalls;
using Bodkin.Tooling;
using Iced.Intel;

namespace Bodkin.Probing;

/// <summary>Runs the program natively, with jumps to the tool's calls patched over its chosen routines.</summary>
internal sealed class ProbeBackEnd(Session session, SystemCallRouter router) : IRoutineBackEnd
{
    private readonly Dictionary<(ulong Address, CallPlan Calls), ulong> _detours = [];

    public ProbeTable Probes { get; } = new(session.Images);

    /// <summary>The return address behind each detour of a return. After a tail call that is another detour.</summary>
    public Dictionary<ulong, (ulong Next, ReturnProbe Owner)> ReturnDetours { get; } = [];

    public ulong NestedReturnAddress { get; private set; }

    public ulong RedirectGate => ProbeGates.Resume;

    /// <exception cref="FailureException">The tool or the user wants something that takes the code cache.</exception>
    public static void Check(ToolSettings settings, Callbacks callbacks)
    {
        CommonOptions options = settings.Options;
        string? conflict = options.Process is not null
            ? throw new FailureException("probe mode cannot attach to a running process", FailureStatus.Usage)
            : callbacks.Trace is not null || options is not { Skip: 0, Length: null } ? "see instructions"
            : options.OnlyRoutines.Count > 0 ? "see instructions for --only-routine"
            : callbacks is not { SystemCall: null, SystemCallReturn: null } ? "see system calls"
            : callbacks is not { Signal: null, SignalReturn: null, Interceptors.Count: 0 } ? "see signals"
            : callbacks.Supervisor is not null ? "serve a debugger"
            : Shadow.All.Count > 0 ? "keep shadow memory"
            : settings.GeneratesCode ? "generate code"
            : null;
        if (conflict is not null)
        {
            throw new FailureException(
                $"{settings.Name} has to {conflict}, which it cannot in probe mode: there the program runs natively, "
                + "and only the entries and exits of routines are seen",
                FailureStatus.Usage);
        }
    }

    /// <summary>This is only for the first thread. The program starts the others by itself.</summary>
    public void Run(GuestThread thread)
    {
        GuestThread.Current = thread;
        var systemCalls = new NativeSystemCalls(router, new NativeThreads(thread));
        NativeSignals.Install(thread.Process.Signals);
        NestedReturnAddress = Stub.Install(WriteNestedReturn).Address;
        session.Images.Added += image => systemCalls.Patch(image, Probes);
        foreach (Image image in session.Images.All)
        {
            systemCalls.Patch(image, Probes);
        }

        thread.Engine.Tool.ThreadStarted(thread, creator: null);
        thread.Context.IsInProbe = true;
        Loader.HandOverEmptyHeap();
        thread.Process.Limits.Impose();
        Kernel.SetSignalMask(thread.Signals.Mask);
        RunNested(thread);
    }

    public void RunNested(GuestThread thread)
    {
        thread.Context.ResumeAddress = ProbeGates.Resume;
        CacheGates.RunGuest();
    }

    public string? ObstacleAt(ulong address) => Probes.ObstacleAt(address);

    public void Update(ulong address, IEnumerable<CallPlan> plans) => Probes.Insert(address, plans);

    public void Forget(AddressRange range) => Probes.Forget(range);

    public CallPlan WatchExit(CallSite entry)
    {
        session.RoutineCalls.Frames.Enable();
        return new ReturnProbe(session, this, entry).Plan;
    }

    public ulong? Detour(ulong address, CallPlan calls) => ObstacleAt(address) is null ? null
        : _detours.TryGetValue((address, calls), out ulong known) ? known
        : _detours[(address, calls)] = Probes.Stubs.WriteDetour(address, [calls]);

    public ulong RealReturnAddress(ulong address) =>
        ReturnDetours.TryGetValue(address, out var detour) ? RealReturnAddress(detour.Next) : address;

    private static void WriteNestedReturn(Assembler a)
    {
        ProbeGates.Call(a, ProbeGates.Enter);
        a.push(rax);
        ThreadPointer.Write(a, Slot.HostThreadPointer);
        a.pop(rax);
        a.mov(Slot.HasUsedVectors.Byte, 1);
        a.jmp(CacheGates.Exit);
    }
}

using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;
using Bodkin.Execution;
using Bodkin.Host;
using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Processes;
using Bodkin.Signals;
using Bodkin.SystemCalls;
using Bodkin.Translation;

namespace Bodkin.Attach;

/// <summary>
/// Sets up the engine in a running program, while the injector keeps its threads stopped. Until <see cref="Start"/> has
/// told the injector where to send them, a failure leaves the program as it was.
/// </summary>
internal sealed unsafe class Takeover
{
    private const ulong LeastRoom = 256 << 20;

    private readonly InjectedFiles _injected;

    public Takeover(InjectedFiles injected, RunInfo runInfo, TranslationOptions options, IToolEvents tool)
    {
        var limits = new GuestLimits(inherited: null);
        Failure.Undo = limits.Impose + Failure.Undo;
        using var lifted = new LiftedLimit(Resource.OpenFiles);

        // With no signal stack, this thread counts as one of the tool's.
        ThreadMemory own = ThreadMemory.TryCreate(stackSize: 0) ?? throw EngineMemory.Exhausted();
        Kernel.Call(SystemCall.ArchPrctl, (int)ArchControl.SetGs, own.Pointer);
        ExtendedState.Initial.Load();
        var process = new GuestProcess(SignalEntry.Install(tool.Signals), limits, borrowsMemory: false);
        Failure.Undo = process.Signals.Uninstall + Failure.Undo;
        Kernel.SetSignalMask(HeldSignals.Ordinary);

        // Check for room now, since running out of it later would kill the program.
        _ = EngineMemory.TryMap(LeastRoom, Protection.None, out AddressRange room)
            ? Kernel.Unmap(room)
            : throw new FailureException("cannot attach: the process is short of memory under its limit (ulimit -v)");

        var memory = new RunningMemory(injected.InjectionArguments);
        (_injected, Images) = (injected, memory.Images);
        Engine = new Engine(process, memory.Map, options, tool);
        SystemCalls = new SystemCallRouter(Engine, runInfo, program: null, breakStart: 0);
        foreach (int descriptor in ProcFolder.Own.List("fd").Where(IsProgramsForWriting))
        {
            SystemCalls.NoteOpenedForWriting(descriptor);
        }
    }

    public Engine Engine { get; }

    public SystemCallRouter SystemCalls { get; }

    public List<RunningImage> Images { get; }

    /// <summary>Lets the program's threads enter the engine, and ends the calling thread.</summary>
    /// <param name="prepare">The last step that may fail.</param>
    [DoesNotReturn]
    public void Start(Action prepare)
    {
        List<AdoptedThread> threads = [];
        foreach (ThreadState state in _injected.InjectionArguments.Threads)
        {
            threads.Add(new AdoptedThread(this, state, threads));
        }

        prepare();
        foreach (Region region in Engine.Space.Map.All)
        {
            // The translator has to read code, and protection keys would keep it from memory that is only executable.
            _ = region.Protection == Protection.Execute
                ? Kernel.Protect(region.Range, Protection.Read | Protection.Execute)
                : default;
        }

        Failure.HasTakenOver = true;
        ReadOnlySpan<ThreadEntry> entries = CollectionsMarshal.AsSpan(threads.ConvertAll(thread => thread.Entry));
        if (!InjectorSocket.TrySend(_injected.Socket.Descriptor, Notice.Ready, entries))
        {
            Failure.HasTakenOver = false;
            Failure.Exit("the command has gone");
        }

        while (true)
        {
            Kernel.Call(SystemCall.Exit);
        }
    }

    private bool IsProgramsForWriting(int descriptor) =>
        EngineFile.Find(descriptor) is null && descriptor != _injected.Report
        && Files.Options(descriptor).AllowWriting() && Files.Status(descriptor).IsRegular;
}

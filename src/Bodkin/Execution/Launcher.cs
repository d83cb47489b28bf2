using System.Diagnostics;
using System.Diagnostics.CodeAnalysis;
using Bodkin.Host;
using Bodkin.Loading;
using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Processes;
using Bodkin.Signals;
using Bodkin.SystemCalls;
using Bodkin.Translation;

namespace Bodkin.Execution;

/// <summary>Turns this process into the program: loads it, sets up the engine, and runs its first thread.</summary>
internal sealed class Launcher
{
    private readonly GuestThread _thread;

    /// <param name="command">The program and its arguments.</param>
    /// <param name="handover">What the engine before a followed <c>exec</c> has said, if there was one.</param>
    /// <param name="runInfo">How the run began.</param>
    /// <param name="options">How to translate.</param>
    /// <param name="tool">The tool.</param>
    public Launcher(
        OsString[] command, Handover? handover, RunInfo runInfo, TranslationOptions options, IToolEvents tool)
    {
        SignalSet mask = Kernel.GetSignalMask();
        Kernel.SetSignalMask(HeldSignals.Ordinary | mask);
        var limits = new GuestLimits(handover?.Limits);
        using var lifted = new LiftedLimit(Resource.OpenFiles);

        ThreadMemory memory = ThreadMemory.TryCreate(stackSize: 0) ?? throw EngineMemory.Exhausted();
        memory.Attach();
        ExtendedState.Initial.Load();
        var process = new GuestProcess(SignalEntry.Install(tool.Signals), limits, borrowsMemory: false);

        OsString name = handover?.Name ?? ProgramSearch.Find(command[0], Invocation.Environment);
        using var executable = Executable.Open(
            handover is null ? name : Files.PathTo(handover.Program),
            name,
            command,
            fallsBackToShell: handover is null);
        ProgramFiles = [.. executable.Parts];
        Files.Close(handover?.Program ?? -1);

        var map = new MemoryMap();
        LoadedProgram program = Loader.Load(executable, name, handover?.Command ?? name.FileName, map);
        tool.ProgramLoaded(executable, program);

        (Engine, Auxiliary) = (new Engine(process, map, options, tool), program.Auxiliary);
        SystemCalls = new(Engine, runInfo, EngineFile.CopyOf(executable.Main.Descriptor), program.Break);
        _thread = new GuestThread(Engine, process, memory, mask) { Id = Kernel.ThreadId };
        _thread.Guest.Rip = program.Entry;
        _thread.Guest.Registers.Rsp = program.StackPointer;
        _thread.Signals.Frames.Stack.Settings = default;
        Engine.Threads.Add(_thread);
    }

    public Engine Engine { get; }

    public SystemCallRouter SystemCalls { get; }

    public AuxiliaryEntry[] Auxiliary { get; }

    /// <summary>The files that the program is made of.</summary>
    public FileId[] ProgramFiles { get; }

    [DoesNotReturn]
    public void Start()
    {
        Kernel.ResetExitWords(idAddress: 0);
        Engine.BackEnd.Run(_thread);
        throw new UnreachableException();
    }
}

using Bodkin.Host;
using Bodkin.Memory;
using Bodkin.Processes;
using Bodkin.SystemCalls;
using Bodkin.Translation;

namespace Bodkin.Execution;

/// <summary>Puts an engine together for a program that is in memory, and runs its threads.</summary>
internal sealed class Runner
{
    /// <param name="process">The program's process.</param>
    /// <param name="map">Its memory.</param>
    /// <param name="runInfo">How the run began.</param>
    /// <param name="options">How to translate.</param>
    /// <param name="tool">The tool.</param>
    /// <param name="program">The file to show behind <c>/proc/self/exe</c>, if that is the engine's.</param>
    /// <param name="breakStart">Where the program's heap starts, or zero if the kernel's break is its own.</param>
    public Runner(
        GuestProcess process, MemoryMap map, RunInfo runInfo, TranslationOptions options, IToolEvents tool, EngineFile? program,
        ulong breakStart)
    {
        Engine = new Engine(map, options, tool, thread => new Dispatcher(thread, SystemCalls!).RunUntilReturn())
        {
            Process = process,
        };
        SystemCalls = new SystemCallRouter(Engine, runInfo, program, breakStart, thread => Run(thread));
    }

    public Engine Engine { get; }

    public SystemCallRouter SystemCalls { get; }

    /// <inheritdoc cref="Dispatcher.Run"/>
    public void Run(GuestThread thread, Action? wait = null) => new Dispatcher(thread, SystemCalls).Run(wait);
}

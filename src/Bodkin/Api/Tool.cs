using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using System.Text;
using Bodkin.CommandLine;
using Bodkin.Execution;
using Bodkin.Host;
using Bodkin.Processes;
using Bodkin.Tooling;
using Bodkin.Translation;

namespace Bodkin;

/// <summary>
/// An instrumentation tool. Create one from the command line, say what it wants to see, and call <see cref="Run"/>.
/// </summary>
/// <remarks>
/// Instrumentation callbacks run when code is translated, one at a time, and may see the same code more than once.
/// The analysis routines that they insert run whenever that code does, on the program's own threads, in parallel.
/// </remarks>
public sealed class Tool
{
    private readonly ToolArguments _arguments;
    private readonly ThreadData _threadData = new();
    private Action<Trace>? _onTrace;
    private Action<ProgramExit>? _onExit;

    /// <param name="args">The tool's options, then <c>--</c>, then the program and its arguments.</param>
    public Tool(string[] args)
    {
        if (!Invocation.IsBootstrapped)
        {
            throw new InvalidOperationException("A tool must be published ahead of time, from a project that imports Bodkin.props.");
        }

        Invocation.RevealEnvironment();
        _arguments = new ToolArguments(ToolArguments.Recover(args));
        Name = Invocation.Arguments[0].FileName.Text;
    }

    /// <summary>The name in the help and of the default report. Unless set, it is that of the executable.</summary>
    public string Name { get; init; }

    /// <summary>A sentence for the help.</summary>
    public string Description { get; init; } = "";

    /// <summary>Whether the tool has an <see cref="Output"/> and takes <c>-o</c>. It does, unless this is set.</summary>
    public bool HasReport { get; init; } = true;

    /// <summary>
    /// The report: the file named by <c>-o</c>, or else <c>NAME.out</c>. In a forked child it is the child's own file.
    /// Threads that write to it at the same time must lock it.
    /// </summary>
    public TextWriter Output => Session.Output;

    /// <summary>The result in a few words, for the closing line on a terminal.</summary>
    public string? Summary { get; set; }

    private CommonOptions Options => field ??= new CommonOptions(_arguments, HasReport ? $"{Name}.out" : null);

    private Session Session => field ??= new Session(_arguments, Options) { ThreadData = _threadData, OnTrace = Instrument, OnExit = Finish };

    /// <summary>Declares an option that takes no value, and returns whether it was given.</summary>
    /// <param name="name">The option with its dashes, such as <c>--verbose</c>.</param>
    /// <param name="help">What it does, for <c>--help</c>.</param>
    public bool Flag(string name, string help) => _arguments.Flag(name, help);

    /// <summary>Gives each thread a value of its own, which starts as zero. An analysis routine takes it by <c>ref</c>.</summary>
    /// <exception cref="InvalidOperationException">All such values together would exceed 64 KiB.</exception>
    public PerThread<T> PerThread<T>()
        where T : unmanaged => new(_threadData, _threadData.Allocate(Unsafe.SizeOf<T>()));

    /// <summary>Adds a callback for each trace that is translated.</summary>
    public void OnTrace(Action<Trace> instrument) => _onTrace += instrument;

    /// <summary>Adds a callback for each block that is translated.</summary>
    public void OnBlock(Action<Block> instrument) => OnTrace(trace =>
    {
        foreach (Block block in trace.Blocks)
        {
            instrument(block);
        }
    });

    /// <summary>Adds a callback for each instruction that is translated.</summary>
    public void OnInstruction(Action<Instruction> instrument) => OnTrace(trace =>
    {
        foreach (Instruction instruction in trace.Instructions)
        {
            instrument(instruction);
        }
    });

    /// <summary>
    /// Adds a callback for when the program exits, is killed by a signal that can be caught, or executes another
    /// program. If that last step then fails, what the callback wrote is taken back, and it runs again later.
    /// </summary>
    public void OnExit(Action<ProgramExit> report) => _onExit += report;

    /// <summary>Runs the program. The process then ends as the program does.</summary>
    [DoesNotReturn]
    public void Run()
    {
        try
        {
            string executable = Invocation.Arguments[0].FileName.Text;
            string command = executable == Name ? Name : $"{executable} {Name}";
            if (Options.ShowsHelp)
            {
                ShowHelp(command);
            }

            _arguments.Check(command);
            Session.Run(_arguments.Program);
        }
        catch (Exception problem)
        {
            Crash.Report(problem, guest: null);
        }
    }

    private void Instrument(DecodedTrace trace) => _onTrace?.Invoke(new Trace(new TraceView(trace)));

    private string? Finish(Ending ending)
    {
        _onExit?.Invoke(new ProgramExit(ending));
        return Summary;
    }

    [DoesNotReturn]
    private void ShowHelp(string command)
    {
        string help = $"""
            {Description}

            Usage: {command} [OPTIONS] -- PROGRAM [ARGUMENTS]

            Options:
            {_arguments.DescribeOptions()}
            Examples:
              {command} -- ls -l
              {command} --follow-exec{(HasReport ? $" -o {Name}.%p" : "")} -- make -j

            """;
        Files.WriteAll(Files.StandardOutput, Encoding.UTF8.GetBytes(help.TrimStart()));
        Failure.ExitProcess(0);
    }
}

using System.Diagnostics.CodeAnalysis;
using System.Runtime.CompilerServices;
using Bodkin.Calls;
using Bodkin.Execution;
using Bodkin.Host;
using Bodkin.Instrumentation;
using Bodkin.Processes;
using Bodkin.Tooling;
using Microsoft.Win32.SafeHandles;

namespace Bodkin;

/// <summary>
/// An instrumentation tool. Create one from the command line, say what it wants to see, and call <see cref="Run"/>.
/// </summary>
/// <remarks>
/// Callbacks run one at a time. Those for code run when it is translated, and may see the same code more than once.
/// The analysis routines that they insert run whenever that code does, on the program's own threads, in parallel.
/// </remarks>
[SuppressMessage("Performance", "CA1822", Justification = "All that a tool does goes through its instance.")]
public sealed partial class Tool
{
    private readonly Session _session;

    /// <summary>Makes the one tool of this process.</summary>
    /// <param name="args">The tool's options, then <c>--</c>, then the program and its arguments.</param>
    /// <exception cref="InvalidOperationException">The process was not built as a tool, or has one already.</exception>
    public Tool(string[] args)
    {
        _session = new Session(args);
        Name = Invocation.Arguments[0].FileName.Text;
    }

    /// <summary>
    /// Raised first thing in <see cref="Run"/>, so that a library can add options and callbacks to any tool.
    /// </summary>
    public static event Action<Tool>? Starting;

    /// <summary>The name in the help and of the default report. Unless set, it is that of the executable.</summary>
    public string Name { get => Settings.Name; init => Settings.Name = value; }

    /// <summary>A sentence for the help.</summary>
    public string Description { get; init; } = "";

    /// <summary>
    /// Whether the tool has an <see cref="Output"/> and takes <c>-o</c>. It does, unless this is set.
    /// </summary>
    public bool HasReport { get => Settings.HasReport; init => Settings.HasReport = value; }

    /// <summary>The report's name without <c>-o</c>, if that should not be <c>NAME.out</c>.</summary>
    public string? DefaultReport { get => Settings.DefaultReport; init => Settings.DefaultReport = value; }

    /// <summary>
    /// The report. In a forked child it is the child's own file. Analysis routines that write to it from several
    /// threads must lock it.
    /// </summary>
    public TextWriter Output => _session.Reporter.File.Writer;

    /// <summary>The report, for binary formats. It is not buffered.</summary>
    public Stream OutputStream => _session.Reporter.File;

    /// <summary>The report's absolute path. Until the program has started, it may still have <c>%p</c> in it.</summary>
    public string OutputPath => _session.Reporter.File.PathOrPattern.Text;

    /// <summary>The folder in which Bodkin was started. The program may change the working one at any time.</summary>
    public string StartFolder => Settings.RunInfo.Folder.Text;

    /// <summary>Whether the program was executed by another of the same run, whose exec was followed.</summary>
    public bool IsFollowed => Settings.Options.Handover is not null;

    /// <summary>
    /// Whether programs that this one executes run under the tool unless <c>--no-follow-exec</c> is given. Set it
    /// before <see cref="Run"/>.
    /// </summary>
    public bool FollowsExec { get => Settings.FollowsExec; set => Settings.FollowsExec = value; }

    /// <summary>
    /// Whether forked children and followed programs append to the first process's report, each write whole, instead of
    /// having their own. An exec that fails then takes nothing back. Set it before <see cref="Run"/>.
    /// </summary>
    public bool SharesReport { get => Settings.SharesReport; set => Settings.SharesReport = value; }

    /// <summary>The result in a few words, for the closing line on a terminal.</summary>
    public string? Summary { get => _session.Reporter.Summary; set => _session.Reporter.Summary = value; }

    /// <summary>The images that are loaded now, in the order of their loading.</summary>
    public IReadOnlyList<Image> Images => _session.Images.All;

    /// <summary>The program's thread that the caller is running on.</summary>
    /// <exception cref="InvalidOperationException">It is not one of the program's.</exception>
    public ProgramThread CurrentThread => ProgramThread.Current;

    private ToolSettings Settings => _session.Settings;

    /// <summary>The image that holds an address.</summary>
    public Image? FindImage(ulong address) => _session.Images.Find(address);

    /// <summary>The routine that holds an address.</summary>
    public Routine? FindRoutine(ulong address) => FindImage(address)?.FindRoutine(address);

    /// <summary>Where in the source an instruction comes from.</summary>
    public SourceLine? FindSourceLine(ulong address) => FindImage(address)?.FindSourceLine(address);

    /// <summary>
    /// The functions that an instruction belongs to in the source, from the innermost inlined one outwards.
    /// </summary>
    public IReadOnlyList<SourceFrame> FindFrames(ulong address) => FindImage(address)?.FindFrames(address) ?? [];

    /// <summary>An entry of the program's auxiliary vector, such as 6 for the page size; zero if it has none.</summary>
    public ulong AuxiliaryValue(int type) =>
        Array.Find(_session.Auxiliary, entry => (int)entry.Type == type).Value;

    /// <summary>
    /// Gives each thread a value of its own, which starts as zero. An analysis routine takes it by <c>ref</c>.
    /// </summary>
    /// <exception cref="InvalidOperationException">All such values together would exceed 64 KiB.</exception>
    public PerThread<T> PerThread<T>()
        where T : unmanaged =>
        new(
            _session.Threads,
            _session.Threads.Allocate(Unsafe.SizeOf<T>() * (Counters.CanSpread(typeof(T)) ? Counters.Stripes : 1)));

    /// <summary>
    /// The address of zeroed memory that forked children and followed programs share. It costs nothing until it is
    /// touched. The first process must ask for it before it forks or executes, as its first thread's callback can.
    /// </summary>
    /// <param name="size">In bytes. Later calls give the same memory, whatever their size.</param>
    /// <exception cref="InvalidOperationException">The program has not started.</exception>
    public nint SharedMemory(long size)
    {
        lock (_session.Lock)
        {
            return (Settings.RunInfo.SharedMemory ??= Reports.SharedMemory.Create(size)).Address;
        }
    }

    /// <summary>
    /// Gives each thread a buffer of records, which <see cref="CallSite.Fill"/> adds to without a call.
    /// </summary>
    /// <typeparam name="T">An integer, or a struct of integers and bools.</typeparam>
    /// <param name="capacity">How many records a buffer holds.</param>
    /// <param name="consume">
    /// Gets a buffer when a record finds it full, on the thread that filled it, so threads call it in parallel. It also
    /// gets what is left when a thread forks or ends, and when the program ends.
    /// </param>
    /// <exception cref="InvalidOperationException">The program has started.</exception>
    public TraceBuffer<T> TraceBuffer<[DynamicallyAccessedMembers(RecordLayout.Fields)] T>(
        int capacity, Action<FullBuffer<T>> consume)
        where T : unmanaged
    {
        _session.RequireNotStarted("make a trace buffer");
        return new(_session.Threads.AddBuffer(
            typeof(T), Unsafe.SizeOf<T>(), capacity, records => consume(new FullBuffer<T>(records))));
    }

    /// <summary>
    /// Discards all translations, so that the callbacks see the code anew. A thread first finishes its trace.
    /// </summary>
    public void Reinstrument() => _session.Engine.Space.Retranslate();

    /// <summary>Discards the translations of all traces that overlap some bytes.</summary>
    public void Reinstrument(ulong address, ulong length) =>
        _session.Engine.Space.Retranslate(AddressRange.At(address, length));

    /// <summary>
    /// From an analysis routine or a thread of the tool's: stops all the program's other threads between two
    /// instructions, until the result is disposed. This discards all translations, so it is not for frequent use.
    /// </summary>
    /// <returns>
    /// Null if another thread is doing the same. The caller must then return, so that it can be stopped.
    /// </returns>
    public StoppedThreads? TryStopThreads()
    {
        Settings.RequireCache("stop the other threads");
        _session.Engine.RequireOutsideCallback("stop the other threads");
        (Safepoint safepoint, GuestThread? caller) = (_session.Engine.Safepoint, GuestThread.Current);
        return safepoint.TryPark(caller)
            ? new StoppedThreads(safepoint, _session.Threads.Running.FindAll(thread => thread.Guest != caller))
            : null;
    }

    /// <summary>Starts a thread of the tool's own, which the program's signals never reach.</summary>
    /// <param name="body">
    /// Must return when its token is cancelled, which is after the buffers have been flushed and before the exit
    /// callbacks. The same happens around a fork, after which it is called again, in both parent and child.
    /// </param>
    public void StartThread(Action<CancellationToken> body) => _session.Helpers.Add(body);

    /// <summary>
    /// Takes over a descriptor that the tool got from the kernel itself, such as a socket. It is moved out of the
    /// program's sight and reach, as those of .NET's files are, and is closed by an exec.
    /// </summary>
    /// <exception cref="IOException">No number is free.</exception>
    public SafeFileHandle HideDescriptor(int descriptor)
    {
        EngineFile? hidden = EngineFile.CopyOf(descriptor, isMovable: false);
        Files.Close(descriptor);
        return new SafeFileHandle(hidden?.Descriptor ?? throw new IOException("Too many open files"), ownsHandle: true);
    }

    /// <summary>Writes a line to the standard error that Bodkin was started with.</summary>
    public void Warn(string message) => Failure.Say(OsString.FromText(message).ToString());

    /// <summary>
    /// From an <see cref="OnExit"/> callback: says why the report is empty, or lacks what the user would expect. The
    /// warning is given only when the process that the user started ends, and not for a child or before an exec.
    /// </summary>
    public void WarnAboutReport(string reason) => _session.Reporter.Warn(reason);

    /// <summary>
    /// Writes a line as <see cref="Warn"/> does, and ends the process at once with status 125. Under <c>--pid</c> it
    /// detaches instead, and the command ends with that status.
    /// </summary>
    [DoesNotReturn]
    public void Fail(string message)
    {
        message = OsString.FromText(message).ToString();
        Failure.Exit(Crash.Rescue is null ? message : throw new FailureException(message));
    }

    /// <summary>From an analysis routine: ends the program as if it had exited, so the exit callbacks run.</summary>
    [DoesNotReturn]
    public void Exit(int status)
    {
        _session.Engine.RequireOutsideCallback("end the program");
        _session.Engine.Exit(CurrentThread.Guest, status);
    }

    /// <summary>Runs the program. The process then ends as the program does.</summary>
    [DoesNotReturn]
    public void Run()
    {
        try
        {
            Settings.Arguments.Group = CommandLine.OptionGroup.Library;
            Callbacks.Guard(tool => Starting?.Invoke(tool), this);
            _session.Run(Description);
        }
        catch (Exception problem)
        {
            Crash.Report(problem, guest: null);
        }
    }
}

using Bodkin.Profiles;

namespace Bodkin.Contexts;

/// <summary>One step of a path.</summary>
/// <param name="Handle">Its context.</param>
/// <param name="Location">
/// Its instruction, function and source line, or the thread or signal that it stands for.
/// </param>
public readonly record struct PathStep(uint Handle, Location Location);

/// <summary>
/// Gives an instruction under a path of calls a 32-bit <i>handle</i>, in constant time. One path has one handle, and 0
/// is none. Make it before the tool's own callbacks for code. Its members can be used from any thread.
/// </summary>
public sealed class CallingContexts
{
    private readonly PerThread<uint> _handle;
    private readonly List<ContextMetric> _metrics = [];
    private readonly Lock _described = new();
    private bool _isForked;

    /// <summary>Starts to follow the program's calls.</summary>
    /// <param name="tool">The tool, which has not yet run.</param>
    /// <param name="filter">
    /// Picks the instructions that need handles; see <see cref="InstructionFilters"/>. It must give one instruction the
    /// same answer each time, and is also asked about code that never runs.
    /// </param>
    /// <param name="instrument">Gets each instruction that is picked, when it is translated, and its slot.</param>
    /// <param name="options">The limits.</param>
    public CallingContexts(
        Tool tool,
        Func<Instruction, bool> filter,
        Action<Instruction, uint>? instrument = null,
        ContextOptions? options = null)
    {
        options ??= new ContextOptions();
        (Tool, Path, _handle) = (tool, tool.PerThread<ThreadPath>(), tool.PerThread<uint>());
        Regions = new RegionTable(tool.FindImage, filter);
        Tree = new CallTree(Regions, options, tool.Warn);
        Tracker = new PathTracker(Tree, Regions, tool.ShadowMemory<uint>());
        var events = new PathEvents(Tree, Regions, Tracker, Path);
        events.KeepAcrossSignals(tool, _handle);
        tool.Unnarrowed(() =>
        {
            events.Subscribe(tool);
            tool.OnTrace(new PathInstrumenter(Tree, Regions, Tracker, Path, options.FollowsRedirects).Instrument);
        });
        tool.OnForkedChild(() => _isForked = true);
        if (instrument is not null)
        {
            tool.OnInstruction(instruction =>
            {
                if (filter(instruction))
                {
                    instrument(instruction, SlotOf(instruction));
                }
            });
        }
    }

    /// <summary>Pass it to a call for a <c>ref ThreadPath</c>, which turns a slot into a handle.</summary>
    public PerThread<ThreadPath> Path { get; }

    internal Tool Tool { get; }

    internal RegionTable Regions { get; }

    internal CallTree Tree { get; }

    internal PathTracker Tracker { get; }

    private ProfileBuilder Described => field ??= NewProfile();

    /// <summary>The slot of an instruction that is being translated, for <see cref="ThreadPath.Handle"/>.</summary>
    /// <exception cref="ArgumentException">It has none, since the filter did not pick it.</exception>
    public uint SlotOf(Instruction instruction)
    {
        lock (Tree.Lock)
        {
            Region region = Regions.Of(instruction);
            return region.SlotOf(instruction.Address) >= 0
                ? region.Use(instruction.Address)
                : throw new ArgumentException($"The filter did not pick '{instruction}' at 0x{instruction.Address:x}.");
        }
    }

    /// <summary>An instruction's handle, as an argument for the calls and records at that instruction.</summary>
    /// <exception cref="ArgumentException">The filter did not pick it.</exception>
    public Arg<uint> HandleOf(Instruction instruction)
    {
        instruction.Before.WithOrder(int.MinValue + 200).Call(FastPaths.NoteHandle, _handle, Path, SlotOf(instruction));
        return _handle.Value;
    }

    /// <summary>
    /// The handle of the instruction that a thread is at, picked or not. It takes a search, and is for events such as
    /// system calls.
    /// </summary>
    /// <param name="thread">The caller's own thread, or one that is stopped.</param>
    /// <param name="address">The instruction.</param>
    public uint HandleAt(ProgramThread thread, ulong address) => Tracker.HandleAt(Path[thread], address);

    /// <summary>The step above a context: the call that entered its function, or a marker; 0 for a root.</summary>
    /// <exception cref="ArgumentException">It is no handle.</exception>
    public uint ParentOf(uint handle) => FrameOf(handle).Caller;

    /// <summary>The address of a context's instruction; 0 for the marker of a thread or signal.</summary>
    /// <exception cref="ArgumentException">It is no handle.</exception>
    public ulong AddressOf(uint handle) => FrameOf(handle).AddressOf(handle);

    /// <summary>A context's whole path, innermost first. A thread's goes on with its creator's.</summary>
    /// <exception cref="ArgumentException">It is no handle.</exception>
    public IReadOnlyList<PathStep> PathOf(uint handle)
    {
        lock (_described)
        {
            ContextTree tree = Described.Profile.Contexts;
            Described.Include(handle);
            return [.. tree.PathOf(handle).Select(step => new PathStep(step, tree.LocationOf(step)))];
        }
    }

    /// <summary>Prints a context's whole path, with a line for each step.</summary>
    /// <exception cref="ArgumentException">It is no handle.</exception>
    public void PrintPath(TextWriter output, uint handle)
    {
        lock (_described)
        {
            Described.Profile.PrintPath(output, Described.Include(handle));
        }
    }

    /// <summary>Whether two contexts are at one instruction, or on one known line, whatever their paths.</summary>
    /// <exception cref="ArgumentException">One is no handle.</exception>
    public bool IsSameSourceLine(uint first, uint second)
    {
        lock (_described)
        {
            return Described.Profile.Contexts.IsSameSourceLine(Described.Include(first), Described.Include(second));
        }
    }

    /// <summary>Gives each context a number, which starts as zero, and does so again in a forked child.</summary>
    /// <param name="name">What it measures.</param>
    /// <param name="unit"><c>count</c> or <c>bytes</c>.</param>
    public ContextMetric AddMetric(string name, string unit = "count")
    {
        _metrics.Add(new ContextMetric(this, _metrics.Count == 0 ? Tree.Rows : new HandleArray(), name, unit));
        return _metrics[^1];
    }

    /// <summary>Starts a profile that holds only the contexts which are put into it.</summary>
    public ProfileBuilder NewProfile() => new(this);

    /// <summary>All contexts, with their metrics and calls. Its metrics give the inclusive totals.</summary>
    public Profile ToProfile()
    {
        ProfileBuilder builder = WithMetrics();
        builder.IncludeAll();
        return builder.Profile;
    }

    /// <summary>
    /// Saves <see cref="ToProfile"/> in a folder. <see cref="Profile.Load"/> reads it without the program.
    /// </summary>
    /// <exception cref="ProfileException">It cannot be written.</exception>
    public void Save(string folder) =>
        new DatabaseFolder(System.IO.Path.Combine(Tool.StartFolder, folder), Tool.IsFollowed || _isForked)
            .Save(ToProfile());

    /// <summary>Draws the whole tree of calls for Graphviz.</summary>
    public void WriteDot(Stream output) =>
        WithMetrics().Profile.Write(output, ReportFormat.Dot, new ReportOptions { Top = 0 });

    internal Frame FrameOf(uint handle)
    {
        lock (Tree.Lock)
        {
            return Tree.FrameOf(handle);
        }
    }

    private ProfileBuilder WithMetrics()
    {
        ProfileBuilder builder = NewProfile();
        _metrics.ForEach(metric => builder.Add(metric));
        builder.AddCalls();
        return builder;
    }
}

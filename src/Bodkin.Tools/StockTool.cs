namespace Bodkin.Tools;

/// <summary>A tool that comes with Bodkin.</summary>
/// <param name="Name">Its command.</param>
/// <param name="Description">A sentence for the help.</param>
/// <param name="SetUp">Declares its options and callbacks.</param>
/// <param name="HasReport">Whether it writes a report.</param>
internal sealed record StockTool(string Name, string Description, Action<Tool> SetUp, bool HasReport = true)
{
    public static IReadOnlyList<StockTool> All { get; } =
    [
        new("run", "Run a program from the code cache, with no tool.", _ => { }, HasReport: false),
        new("inscount", "Count the instructions that a program executes.", InstructionCounter.SetUp),
        new("proccount", "Count each routine's calls and instructions.", RoutineCounter.SetUp),
        new("opcodemix", "Count instructions by opcode and use of memory.", OpcodeMix.SetUp),
        new("edgcnt", "Count branches, calls and returns by source and target.", EdgeCounter.SetUp),
        new("dcache", "Simulate a data cache, and count its hits and misses.", DataCache.SetUp),
        new("itrace", "List the address of each instruction executed.", InstructionTracer.SetUp),
        new("pinatrace", "List each read and write of memory.", AccessTracer.SetUp),
        new("calltrace", "List the routine that each call goes to.", CallTracer.SetUp),
        new("malloctrace", "List the calls of malloc and free.", MallocTracer.SetUp),
        new("functrace", "List the arguments, results and times of chosen routines.", FunctionTracer.SetUp),
        new("strace", "List each system call with its arguments and result.", SystemCallTracer.SetUp),
        new("imageload", "List the images as they are loaded and unloaded.", ImageTracer.SetUp),
        new("coverage", "Report the lines or blocks that ran, as lcov or drcov.", Coverage.SetUp),
        new("memtrace", "Trace memory accesses to a compressed binary or Parquet file.", MemoryTracer.SetUp),
        new("champsim", "Trace instructions for the ChampSim simulator.", ChampSimTracer.SetUp)
        {
            DefaultReport = "champsim.trace.gz",
        },
        new("bbv", "Write basic block vectors for SimPoint.", BlockVectors.SetUp),
        .. Debugging.DebuggingTools.All,
        .. Profilers.ProfilerTools.All,
        .. Tracking.TrackingTools.All,
    ];

    /// <summary>The report's name, if that is not <c>NAME.out</c>.</summary>
    public string? DefaultReport { get; init; }

    public void Run(string[] args)
    {
        var tool = new Tool(args)
        {
            Name = Name,
            Description = Description,
            HasReport = HasReport,
            DefaultReport = Profiles.MpiLauncher.Rank is int rank ? ReportOfRank(rank) : DefaultReport,
        };
        SetUp(tool);
        tool.Run();
    }

    // All ranks start in one folder. A name of the tool's own choice keeps its ending, by which readers know it.
    private string ReportOfRank(int rank) =>
        DefaultReport is null ? $"{Name}.out.rank-{rank}" : $"rank-{rank}.{DefaultReport}";
}

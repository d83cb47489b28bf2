using Bodkin.Contexts;
using Bodkin.Profiles;

namespace Bodkin.Tools.Profilers;

/// <summary>What the profilers have in common: calling contexts, sampling, the report and the database.</summary>
internal sealed class Profiler
{
    private readonly Func<Instruction, bool> _filter;
    private readonly ReportFormat _format;
    private readonly ReportOptions _options;
    private readonly string? _folder;

    /// <param name="tool">The tool, whose common options this declares.</param>
    /// <param name="filter">Picks the instructions that need handles.</param>
    public Profiler(Tool tool, Func<Instruction, bool> filter)
    {
        (Tool, _filter) = (tool, filter);
        _format = tool.Format("The form of the report", ReportFormat.Text);
        _options = new ReportOptions
        {
            Top = (int?)tool.Count("--top", "List this many findings or paths; 0 for all"),
            Depth = (int?)tool.Count("--depth", "Show this many steps of a path; 0 for all"),
            Metric = tool.Text("--metric NAME", "The metric to rank by, or to write in a format that holds one"),
        };
        _folder = tool.Text("--save DIR", "Also save a database in this folder, for 'bodkin report'");

        var usual = new ContextOptions();
        string pathsHelp = $"Keep this many paths of calls apart (default: {usual.MaxPaths})";
        string recursionHelp =
            $"Fold a function's recursion after this many paths (default: {usual.MaxRecursivePaths})";
        Contexts = new CallingContexts(tool, filter, options: new ContextOptions
        {
            MaxPaths = (int?)tool.Count("--max-paths", pathsHelp) ?? usual.MaxPaths,
            MaxRecursivePaths = (int?)tool.Count("--max-recursion", recursionHelp) ?? usual.MaxRecursivePaths,
        });
        Sampling = new Sampling(tool);
    }

    public Tool Tool { get; }

    public CallingContexts Contexts { get; }

    public Sampling Sampling { get; }

    /// <summary>Adds a callback for each block that is to be measured.</summary>
    public void OnBlock(Action<Block> instrument) => Tool.OnTrace(trace =>
    {
        if (Sampling.Measures(trace))
        {
            foreach (Block block in trace.Blocks)
            {
                instrument(block);
            }
        }
    });

    /// <summary>Adds a callback for each picked instruction that is to be measured, with its slot.</summary>
    public void OnInstruction(Action<Instruction, uint> instrument) => OnBlock(block =>
    {
        foreach (Instruction instruction in block.Instructions)
        {
            if (_filter(instruction))
            {
                instrument(instruction, Contexts.SlotOf(instruction));
            }
        }
    });

    /// <summary>Writes the report and the database at exit.</summary>
    /// <param name="fill">Adds the results. It must change nothing, as it runs again if an exec fails.</param>
    public void Report(Action<ProfileBuilder> fill)
    {
        DatabaseFolder? database = null;

        // What would fail at the end is tried before the program runs.
        Tool.OnThreadStart(thread =>
        {
            if (thread.Creator is null && _options.Metric is not null)
            {
                Try(() => Build().Write(Stream.Null, _format, _options), Tool.RejectOptions);
            }

            if (thread.Creator is null && _folder is not null)
            {
                Try(() => database = new(Path.Combine(Tool.StartFolder, _folder), Tool.IsFollowed), Tool.Fail);
            }
        });
        Tool.OnExit(_ =>
        {
            // Neither is lost because the other cannot be written.
            Profile profile = Build();
            string? unsaved = null;
            Try(() => database?.Save(profile), problem => unsaved = problem);
            Try(() => profile.Write(Tool.OutputStream, _format, _options), Tool.Fail);
            if (unsaved is not null)
            {
                Tool.Fail(unsaved);
            }
        });

        Profile Build()
        {
            ProfileBuilder builder = Contexts.NewProfile();
            fill(builder);
            Sampling.Describe(builder.Profile);
            return builder.Profile;
        }
    }

    private static void Try(Action action, Action<string> fail)
    {
        try
        {
            action();
        }
        catch (ProfileException problem)
        {
            fail(problem.Message);
        }
    }
}

internal static class OptionalValues
{
    /// <summary>Declares an option that takes any text. It is null if it is not given.</summary>
    public static string? Text(this Tool tool, string name, string help) =>
        tool.Options<string>(name, help) is [.., string last] ? last : null;

    /// <summary>Declares an option that takes a number within a range. It is null if it is not given.</summary>
    public static long? Count(this Tool tool, string name, string help, long least = 0, long most = int.MaxValue)
    {
        long? value = tool.Options<long>(name, help) is [.., long last] ? last : null;
        if (value < least || value > most)
        {
            tool.RejectOptions($"{name} must be from {least} to {most}");
        }

        return value;
    }
}

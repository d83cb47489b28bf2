using Bodkin.Formats;

namespace Bodkin.Gpu.Tools;

/// <summary>What a tool has found out about one kernel.</summary>
internal interface IKernelSummary
{
    /// <summary>Writes indented lines.</summary>
    void WriteText(TextWriter output);

    /// <summary>Adds members to the kernel's object.</summary>
    void WriteJson(JsonWriter json);
}

/// <summary>
/// What every report has: the kernels that were launched, and whatever is missing from their results.
/// </summary>
internal sealed class Report
{
    private const int JsonVersion = 1;

    private readonly OrderedDictionary<Kernel, Entry> _kernels = [];
    private readonly Entry _program = new();
    private JsonWriter? _json;
    private bool _hasLaunches;

    public Report(GpuTool tool)
    {
        Tool = tool;
        IsJson = tool.Format("The form of the report", Format.Text) == Format.Json;
        tool.OnComplete(launch =>
        {
            Entry entry = EntryOf(launch.Kernel);
            entry.Launches++;
            entry.Instrumented += launch.IsInstrumented ? 1 : 0;
            entry.WorkItems += launch.IsInstrumented ? launch.WorkItems : 0;
        });
        tool.OnError(error =>
        {
            var errors = (error.Kernel is null ? _program : EntryOf(error.Kernel)).Errors;
            errors[(error.Kind, error.Message)] = errors.GetValueOrDefault((error.Kind, error.Message)) + 1;
        });
        tool.OnExit(_ => (IsJson ? WriteJson : (Action)WriteText)());
    }

    private enum Format
    {
        Text,
        Json,
    }

    public GpuTool Tool { get; }

    public bool IsJson { get; }

    private JsonWriter Json =>
        _json ??= new JsonWriter(Tool.Output).Start().Add("tool", Tool.Name).Add("version", JsonVersion);

    /// <summary>Makes a name from the program safe in a line of text.</summary>
    public static string Safe(object? name) => Escaping.Escape(name?.ToString() ?? "-");

    /// <summary>Instruments each kernel, and puts its summary in the report.</summary>
    public void OnKernelBuild(Func<Kernel, IKernelSummary> instrument) =>
        Tool.OnKernelBuild(kernel => EntryOf(kernel).Summary = instrument(kernel));

    public T SummaryOf<T>(Kernel kernel)
        where T : IKernelSummary, new() => (T)(EntryOf(kernel).Summary ??= new T());

    /// <summary>Writes an object of the array <c>launches</c> now, so that a trace need not be kept.</summary>
    public void AddLaunchToJson(Action<JsonWriter> members)
    {
        if (!_hasLaunches)
        {
            _hasLaunches = true;
            Json.StartArray("launches");
        }

        Json.AddElement(Json, members);
    }

    private static string NameOf(ErrorKind kind) => kind switch
    {
        ErrorKind.TraceFull => "trace full",
        ErrorKind.Incomplete => "incomplete",
        _ => "not instrumented",
    };

    private Entry EntryOf(Kernel kernel)
    {
        _kernels.TryAdd(kernel, new Entry());
        return _kernels[kernel];
    }

    private void WriteText()
    {
        foreach ((Kernel kernel, Entry entry) in _kernels)
        {
            long unchanged = entry.Launches - entry.Instrumented;
            Tool.Output.WriteLine($"kernel {Safe(kernel)}: {entry.Launches} launches, "
                + (unchanged > 0 ? $"of which {unchanged} ran unchanged" : $"{entry.WorkItems} work-items"));
            WriteErrors(entry, "  ");
            (entry.Instrumented > 0 ? entry.Summary : null)?.WriteText(Tool.Output);
            Tool.Output.WriteLine();
        }

        Tool.Output.Write(_kernels.Count == 0 ? "No kernel was launched.\n" : "");
        WriteErrors(_program, "");

        void WriteErrors(Entry entry, string indent)
        {
            foreach (((ErrorKind kind, string message), long times) in entry.Errors)
            {
                Tool.Output.WriteLine($"{indent}{NameOf(kind)}: {message}{(times > 1 ? $" ({times} times)" : "")}");
            }
        }
    }

    private void WriteJson()
    {
        if (_hasLaunches)
        {
            Json.EndArray();
        }

        Json.Add("kernels", _kernels, pair =>
        {
            Entry entry = pair.Value;
            Json.Add("name", pair.Key.Name).Add("launches", entry.Launches).Add("workItems", entry.WorkItems)
                .Add("unchangedLaunches", entry.Launches - entry.Instrumented)
                .Add("instrumented", entry.Instrumented > 0);
            WriteErrors(entry);
            (entry.Instrumented > 0 ? entry.Summary : null)?.WriteJson(Json);
        });
        WriteErrors(_program);
        Json.End();

        void WriteErrors(Entry entry) => Json.Add("problems", entry.Errors, error =>
            Json.Add("kind", NameOf(error.Key.Kind)).Add("reason", error.Key.Message).Add("times", error.Value));
    }

    private sealed class Entry
    {
        public long Launches { get; set; }

        public long Instrumented { get; set; }

        public ulong WorkItems { get; set; }

        public IKernelSummary? Summary { get; set; }

        public OrderedDictionary<(ErrorKind Kind, string Message), long> Errors { get; } = [];
    }
}

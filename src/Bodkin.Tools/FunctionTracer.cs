using System.Diagnostics;
using System.Globalization;
using System.IO.Enumeration;
using Bodkin.Formats;

namespace Bodkin.Tools;

/// <summary><c>functrace</c>: writes the arguments, result and time of each call of the routines that match.</summary>
internal sealed class FunctionTracer
{
    private const int MaxArguments = 6;

    // Deeper calls are indented no further, so that the report grows no faster than their number.
    private const int MaxIndent = 40;

    private readonly Tool _tool;
    private readonly int _argumentCount;
    private readonly bool _isChrome;
    private readonly List<string> _names = [];
    private readonly List<string> _unmatched;
    private readonly Dictionary<int, List<Call>> _open = [];
    private readonly long _start = Stopwatch.GetTimestamp();
    private JsonWriter? _json;
    private int _processId;

    private FunctionTracer(Tool tool)
    {
        _tool = tool;
        IReadOnlyList<string> patterns = tool.Options<string>("--match GLOB", "Trace the routines with such a name");
        _argumentCount = tool.Option("--arguments", "How many integer arguments to show, up to 6", 3);
        _isChrome = tool.Format("Lines, or a trace for Perfetto and Chrome", Format.Text) == Format.Chrome;
        if (_argumentCount is < 0 or > MaxArguments)
        {
            tool.RejectOptions($"--arguments must be from 0 to {MaxArguments}");
        }

        _unmatched = [.. patterns];
        tool.OnImageLoad(image => Choose(image, patterns).ForEach(Trace));
        tool.OnNewReport(Begin);
        tool.OnExit(_ => End(patterns));
    }

    private enum Format
    {
        Text,
        Chrome,
    }

    public static void SetUp(Tool tool) => _ = new FunctionTracer(tool);

    // A routine may match by any of its names. Without a pattern, those of the program itself do.
    private List<(Routine Routine, string Name)> Choose(Image image, IReadOnlyList<string> patterns)
    {
        List<(Routine Routine, string Name)> chosen = [];
        foreach (Symbol symbol in patterns.Count > 0 || image.IsMainExecutable ? image.Symbols : [])
        {
            if (symbol.Kind != SymbolKind.Data
                && (patterns.Count == 0 || patterns.Any(pattern => Matches(pattern, symbol)))
                && image.FindRoutine(symbol.Address) is { IsStub: false } routine && routine.Address == symbol.Address
                && routine.Address != image.EntryAddress && !routine.IsPart)
            {
                chosen.Add((routine, symbol.DemangledName));
                _unmatched.RemoveAll(pattern => Matches(pattern, symbol));
            }
        }

        return [.. chosen.DistinctBy(each => each.Routine)];
    }

    private static bool Matches(string pattern, Symbol symbol) =>
        Matches(pattern, symbol.Name)
        || (symbol.DemangledName is var demangled && demangled != symbol.Name
            && (Matches(pattern, demangled) || Matches(pattern, demangled.Split('(')[0])));

    private static bool Matches(string pattern, string name) =>
        FileSystemName.MatchesSimpleExpression(pattern, name, ignoreCase: false);

    private void Trace((Routine Routine, string Name) chosen)
    {
        if (chosen.Routine.ProbeObstacle is string obstacle)
        {
            _tool.Warn($"warning: {Escaping.Escape(chosen.Name)} is not traced, because {obstacle}");
            return;
        }

        lock (_tool)
        {
            _names.Add(chosen.Name);
        }

        chosen.Routine.Entry.Call(Enter, _names.Count - 1, Arg.Context);
        chosen.Routine.Exit.Call(Leave, _names.Count - 1, Arg.StackPointer, Arg.ReturnValue);
    }

    private void Begin()
    {
        _processId = _tool.CurrentThread.Id;
        List<Call> inherited = _tool.CurrentThread.Creator is { } parent ? OpenCalls(parent) : [];
        _open.Clear();
        _open[_tool.CurrentThread.Index] = inherited;
        _tool.Output.Write(_isChrome ? "[\n" : "");
    }

    private void End(IReadOnlyList<string> patterns)
    {
        _unmatched.ForEach(pattern => _tool.WarnAboutReport($"--match '{pattern}' matched no routine"));
        if (patterns.Count == 0 && _names.Count == 0)
        {
            _tool.WarnAboutReport("the program has no symbols; name the routines of its libraries with --match");
        }

        // The last event closes the list. Viewers draw a call that has no end up to there.
        if (_isChrome)
        {
            WriteEvent(new JsonWriter(_tool.Output), "i", "exit", _processId, default);
            _tool.Output.WriteLine(']');
        }
    }

    private void Enter(int routine, Context context)
    {
        string arguments =
            string.Join(", ", Enumerable.Range(0, _argumentCount).Select(i => $"0x{context.FunctionArgument(i):x}"));
        lock (_tool)
        {
            // A tail call has its caller's stack pointer, and is inside it.
            ulong returnsWith = context.StackPointer + sizeof(ulong);
            List<Call> open = Unwind(context.Thread, call => call.ReturnsWith < returnsWith
                || (call.ReturnsWith == returnsWith && call.Routine == routine));
            string name = _names[routine];
            Write(context.Thread, open.Count, "B", name, $"({arguments})", ("arguments", arguments));
            open.Add(new Call(routine, returnsWith, Stopwatch.GetTimestamp()));
        }
    }

    private void Leave(int routine, ulong stackPointer, ulong result)
    {
        long now = Stopwatch.GetTimestamp();
        lock (_tool)
        {
            ProgramThread thread = _tool.CurrentThread;
            if (OpenCalls(thread).FindLastIndex(IsThis) < 0)
            {
                return;
            }

            List<Call> open = Unwind(thread, call => !IsThis(call));
            double microseconds = (now - open[^1].Start) * 1e6 / Stopwatch.Frequency;
            open.RemoveAt(open.Count - 1);
            string text = string.Create(CultureInfo.InvariantCulture, $" = 0x{result:x} in {microseconds:F3} us");
            Write(thread, open.Count, "E", _names[routine], text, ("result", $"0x{result:x}"));
        }

        bool IsThis(Call call) => call.Routine == routine && call.ReturnsWith == stackPointer;
    }

    // Closes the innermost calls, which an exception or a longjmp has left.
    private List<Call> Unwind(ProgramThread thread, Predicate<Call> isLeft)
    {
        List<Call> open = OpenCalls(thread);
        for (; open.Count > 0 && isLeft(open[^1]); open.RemoveAt(open.Count - 1))
        {
            Write(thread, open.Count - 1, "E", _names[open[^1].Routine], " did not return", default);
        }

        return open;
    }

    private List<Call> OpenCalls(ProgramThread thread) =>
        _open.GetValueOrDefault(thread.Index) ?? (_open[thread.Index] = []);

    private void Write(ProgramThread thread, int depth, string phase, string name, string text, (string, string) detail)
    {
        if (_isChrome)
        {
            WriteEvent(_json ??= new JsonWriter(_tool.Output), phase, name, thread.Id, detail);
            _tool.Output.Write(',');
        }
        else
        {
            string indent = new(' ', 2 * Math.Min(depth, MaxIndent));
            _tool.Output.WriteLine($"[{thread.Index}] {indent}{Escaping.Escape(name)}{text}");
        }
    }

    private void WriteEvent(
        JsonWriter json, string phase, string name, int thread, (string? Name, string Value) detail) =>
        json.Start().Add("name", name).Add("ph", phase).Add("pid", _processId).Add("tid", thread)
            .Add("ts", (long)Stopwatch.GetElapsedTime(_start).TotalMicroseconds)
            .AddObject("args", () => _ = detail.Name is null ? json : json.Add(detail.Name, detail.Value))
            .End();

    private readonly record struct Call(int Routine, ulong ReturnsWith, long Start);
}

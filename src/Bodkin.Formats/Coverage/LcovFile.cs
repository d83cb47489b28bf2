namespace Bodkin.Formats;

/// <summary>One source file's record in an lcov tracefile, which genhtml reads.</summary>
internal sealed class LcovFile(string path)
{
    private readonly Dictionary<int, long> _lines = [];
    private readonly Dictionary<string, Function> _functions = [];

    /// <summary>Adds a piece of a line's code. The line's count is the largest of its pieces'.</summary>
    public void AddLine(int line, long count) =>
        _lines[line] = _lines.TryGetValue(line, out long other) ? Math.Max(count, other) : count;

    public void AddFunction(string name, int line, long calls) =>
        _functions[name] = new Function(line, calls + (_functions.GetValueOrDefault(name)?.Calls ?? 0));

    public void Write(TextWriter output)
    {
        output.WriteLine("TN:");
        output.WriteLine($"SF:{Escaping.Escape(path)}");
        foreach (var (name, function) in _functions)
        {
            output.WriteLine($"FN:{function.Line},{Escaping.Escape(name, ",")}");
        }

        foreach (var (name, function) in _functions)
        {
            output.WriteLine($"FNDA:{function.Calls},{Escaping.Escape(name, ",")}");
        }

        output.WriteLine($"FNF:{_functions.Count}");
        output.WriteLine($"FNH:{_functions.Values.Count(function => function.Calls > 0)}");

        var lines = new List<int>(_lines.Keys);
        lines.Sort();
        lines.ForEach(line => output.WriteLine($"DA:{line},{_lines[line]}"));
        output.WriteLine($"LF:{lines.Count}");
        output.WriteLine($"LH:{lines.FindAll(line => _lines[line] > 0).Count}");
        output.WriteLine("end_of_record");
    }

    private sealed record Function(int Line, long Calls);
}

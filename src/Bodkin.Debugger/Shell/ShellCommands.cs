namespace Bodkin.Debugger.Shell;

/// <summary>Reads the shell's commands, and keeps the breakpoints and tracepoints that they set.</summary>
/// <param name="find">Gives the addresses of a name, and its size or zero.</param>
/// <param name="hasCounts">Whether instructions are counted.</param>
/// <param name="help">The help.</param>
/// <param name="log">The trace log.</param>
/// <param name="folder">What a file's name is relative to.</param>
internal sealed class ShellCommands(
    Func<string, (ulong[] Addresses, ulong Size)> find, bool hasCounts, ShellHelp help, TraceLog log, string folder)
{
    private readonly List<Point> _points = [];
    private int _lastId;

    /// <summary>Gets the points that are enabled, whenever those have changed.</summary>
    public Action<Point[]>? Changed { get; init; }

    /// <summary>Returns the reply, or null if the command is not the shell's.</summary>
    public string? Run(string command, int thread)
    {
        string[] words = Words.Split(command.Replace("==", " == ", StringComparison.Ordinal));
        try
        {
            return Keywords(words) switch
            {
                ["help"] => help.Show("general"),
                ["help", _] => help.Show(words[1]),
                ["list", "breakpoints"] => List(isTracepoint: false),
                ["list", "tracepoints"] => List(isTracepoint: true),
                ["delete", "breakpoint", string id] => Delete(Find(id, isTracepoint: false)),
                ["delete", "tracepoint", string id] => Delete(Find(id, isTracepoint: true)),
                ["trace", "enable" or "disable"] and [_, string verb] =>
                    Enable(_points.FindAll(point => point.IsTracepoint), verb == "enable"),
                ["trace", "enable" or "disable", string id] and [_, string verb, _] =>
                    Enable([Find(id, isTracepoint: true)], verb == "enable"),
                ["trace", "clear"] => Clear(),
                ["trace", "print"] => log.ToString(),
                ["trace", "print", "to", _, ..] =>
                    Save(command.Split((char[]?)null, 4, StringSplitOptions.RemoveEmptyEntries)[3].Trim()),
                ["trace", ..] => Add(ParseTracepoint(words[1..])),
                ["break", ..] => Add(ParseBreakpoint(words[1..], thread)),
                _ => null,
            };
        }
        catch (ShellException mistake)
        {
            return mistake.Message + '\n';
        }
    }

    private static string[] Keywords(string[] words) => Array.ConvertAll(words, word => word.ToLowerInvariant());

    private static Point Count(Trigger trigger, string name, string word, int thread) =>
        Words.Number(word) is ulong count
            ? new Point(trigger, $"thread {thread} if {name} {count}") { Value = new(count, false), Thread = thread }
            : throw new ShellException($"Invalid value {word}");

    private Point? ParseBreakpoint(string[] words, int thread)
    {
        switch (Keywords(words))
        {
            case ["if", "jump", "to", _]:
                return At(Trigger.Jump, "if jump to", words[3]);
            case ["at", _, "if", _, "==", _]:
                (Location location, Reg register, Value value) =
                    (Location.Parse(words[1], find), Words.Register(words[3]), Value.Parse(words[5]));
                return new Point(Trigger.Instruction, $" at {location.Text} if {Words.NameOf(register)} == {value}")
                {
                    Location = location,
                    Register = register,
                    Value = value,
                };
            case ["if", "icount" or "mcount", _] when !hasCounts:
                throw new ShellException("Instructions are not being counted (start with \"bodkin debug --counts\")");
            case ["if", "icount", _]:
                return Count(Trigger.InstructionCount, "icount", words[2], thread);
            case ["if", "mcount", _]:
                return Count(Trigger.MemoryCount, "mcount", words[2], thread);
            default:
                return ParseAccess(words);
        }
    }

    private Point? ParseTracepoint(string[] words)
    {
        bool hasRegister = Keywords(words) is [not ("at" or "if" or "before" or "after"), ..];
        string[] rest = hasRegister ? words[1..] : words;
        Point? point = Keywords(rest) is ["at", _] ? At(Trigger.Instruction, "at", rest[1]) : ParseAccess(rest);
        point?.IsTracepoint = true;
        point?.Register = hasRegister ? Words.Register(words[0]) : Reg.None;
        return point;
    }

    private Point? ParseAccess(string[] words) => Keywords(words) switch
    {
        ["if", "load", "from", _] => At(Trigger.Load, "if load from", words[3]),
        ["if", "store", "to", _] => At(Trigger.Store, "if store to", words[3]),
        ["before", "load", "from", _, "==", _] => At(Trigger.Load, "before load from", words[3], words[5]),
        ["after", "store", "to", _, "==", _] => At(Trigger.StoredValue, "after store to", words[3], words[5]),
        _ => null,
    };

    private Point At(Trigger trigger, string start, string address, string? number = null)
    {
        Location location = Location.Parse(address, find);
        Value? value = number is null ? null : Value.Parse(number);
        return new Point(trigger, $"{start} {location.Text}{(value is null ? "" : $" == {value}")}")
        {
            Location = location,
            Value = value,
        };
    }

    private Point Find(string id, bool isTracepoint) =>
        _points.Find(point => point.IsTracepoint == isTracepoint && (ulong)point.Id == Words.Number(id))
            ?? throw new ShellException($"Invalid {(isTracepoint ? "tracepoint" : "breakpoint")} ID {id}");

    private string List(bool isTracepoint) =>
        string.Concat(_points.Where(point => point.IsTracepoint == isTracepoint).Select(point => $"{point}\n"));

    private string? Add(Point? point)
    {
        if (point is null)
        {
            return null;
        }

        point.Id = ++_lastId;
        _points.Add(point);
        return $"{Publish()}{(point.IsTracepoint ? "Tracepoint" : "Breakpoint")} {point}\n";
    }

    private string Delete(Point point)
    {
        _points.Remove(point);
        return Publish();
    }

    private string Enable(List<Point> points, bool enables)
    {
        points.ForEach(point => point.IsEnabled = enables);
        return Publish();
    }

    private string Publish()
    {
        Changed?.Invoke([.. _points.Where(point => point.IsEnabled)]);
        return "";
    }

    private string Clear()
    {
        log.Clear();
        return "";
    }

    private string Save(string file)
    {
        try
        {
            File.WriteAllText(Path.Combine(folder, file), log.ToString());
            return "";
        }
        catch (Exception problem) when (problem is IOException or UnauthorizedAccessException or ArgumentException)
        {
            return $"Cannot write {file}: {problem.Message}\n";
        }
    }
}

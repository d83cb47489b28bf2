using System.Text;

namespace Bodkin.Debugger.Shell;

/// <summary>What <c>help</c> shows.</summary>
internal sealed class ShellHelp
{
    private const int Width = 80, CommandWidth = 25;
    private const string Dash = "- ";

    private const string Address = "<addr> is a number, a symbol, symbol+offset or file:line. Any access that "
        + "overlaps it counts: all of a variable, or the bytes given as <addr>,<length>.";

    private readonly List<Category> _categories =
    [
        new("general", "General commands."),
        new("breakpoints", "Commands that stop the program."),
        new("tracepoints", "Commands that log events without stopping."),
        new("registers", "The registers that commands can name."),
    ];

    public HelpCategory AddCategory(string name, string description, out bool alreadyExists)
    {
        alreadyExists = IndexOf(name) >= 0;
        if (!alreadyExists)
        {
            _categories.Add(new Category(name, description));
        }

        return (HelpCategory)IndexOf(name);
    }

    public void Add(HelpCategory category, string command, string description) =>
        _categories[(int)category].Entries.Add((command, description));

    /// <summary>Puts the shell's own commands before any of the tool's.</summary>
    public void AddOwn(ShellOptions options)
    {
        (string, string)[] counts =
        [
            ("break if icount <count>", "Stop the current thread once it has run <count> instructions."),
            ("break if mcount <count>", "Stop the current thread before an instruction that uses memory, once it "
                + "has run <count> of those."),
        ];
        _categories[(int)HelpCategory.Breakpoints].Entries.InsertRange(0,
        [
            ("list breakpoints", "List the breakpoints."),
            ("delete breakpoint <id>", "Delete a breakpoint."),
            ("break if load from <addr>", $"Stop before a load from <addr>. {Address}"),
            ("break if store to <addr>", "Stop before a store to <addr>."),
            ("break before load from <addr> == <value>", "Stop before a load that would get <value> from <addr>."),
            ("break after store to <addr> == <value>", "Stop after a store that has left <value> at <addr>."),
            ("break if jump to <pc>", "Stop before a jump, call or return that goes to <pc>."),
            ("break at <pc> if <reg> == <value>", "Stop before the instruction at <pc>, if <reg> holds <value>."),
            .. options.EnablesCounts ? counts : [],
        ]);
        _categories[(int)HelpCategory.Tracepoints].Entries.InsertRange(0,
        [
            ("list tracepoints", "List the tracepoints."),
            ("delete tracepoint <id>", "Delete a tracepoint. Its entries stay in the log."),
            ("trace [<reg>] at <pc>", "Log an entry, with the value of <reg>, before the instruction at <pc>."),
            ("trace [<reg>] if load from <addr>", $"Log before a load from <addr>. {Address}"),
            ("trace [<reg>] if store to <addr>", "Log before a store to <addr>."),
            ("trace [<reg>] before load from <addr> == <value>", "Log before a load that would get <value>."),
            ("trace [<reg>] after store to <addr> == <value>", "Log after a store that has left <value>."),
            ("trace enable [<id>]", "Enable one tracepoint, or all."),
            ("trace disable [<id>]", "Disable one tracepoint, or all."),
            ("trace print [to <file>]", $"Show the log, or write it to <file>. It keeps the last {options.TraceLimit} "
                + "entries."),
            ("trace clear", "Empty the log."),
        ]);
        _categories[(int)HelpCategory.Registers].Entries.InsertRange(
            0, Words.Registers.Select(Words.NameOf).Select(name => (name, $"All 64 bits. Also written %{name[1..]}.")));
    }

    /// <exception cref="ShellException">There is no such category.</exception>
    public string Show(string name)
    {
        int index = IndexOf(name) is >= 0 and int found
            ? found
            : throw new ShellException($"Unknown category '{name}'");
        IEnumerable<(string, string)> headings = index == (int)HelpCategory.General
            ? _categories.Select(category => ($"help {category.Name}", category.Description))
            : [];
        return string.Concat(headings.Concat(_categories[index].Entries).Select(Format));
    }

    private static string Format((string Command, string Description) entry)
    {
        var text = new StringBuilder(entry.Command.Length >= CommandWidth ? entry.Command + '\n' : "");
        string line = (text.Length > 0 ? "" : entry.Command).PadRight(CommandWidth) + Dash;
        int margin = line.Length;
        foreach (string word in Words.Split(entry.Description))
        {
            if (line.Length > margin && line.Length + 1 + word.Length > Width)
            {
                text.Append(line).Append('\n');
                line = new string(' ', margin);
            }

            line += line.Length > margin ? ' ' + word : word;
        }

        return text.Append(line).Append('\n').ToString();
    }

    private int IndexOf(string name) =>
        _categories.FindIndex(category => category.Name.Equals(name, StringComparison.OrdinalIgnoreCase));

    private sealed record Category(string Name, string Description)
    {
        public List<(string Command, string Description)> Entries { get; } = [];
    }
}

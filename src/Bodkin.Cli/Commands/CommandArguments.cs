using System.Globalization;
using Bodkin.CommandLine;

namespace Bodkin.Cli.Commands;

/// <summary>
/// The arguments of a command that runs no program: options anywhere, and operands. Declare each option, then call
/// <see cref="Parse"/>, and only then read the options' values.
/// </summary>
/// <param name="command">The command, such as <c>bodkin report</c>.</param>
internal sealed class CommandArguments(string command)
{
    private readonly List<CommandOption> _options = [];

    /// <summary>Declares an option. One without a placeholder for a value is a flag.</summary>
    public CommandOption Option(string name, string placeholder, string help)
    {
        _options.Add(new CommandOption(name, placeholder, help));
        return _options[^1];
    }

    public CommandOption Flag(string name, string help) => Option(name, "", help);

    /// <summary>Declares an option for <see cref="CommandOption.Choice"/>.</summary>
    public CommandOption Choice<T>(string name, string help)
        where T : struct, Enum => Option(name, string.Join('|', Enum.GetNames<T>()).ToLowerInvariant(), help);

    /// <summary>Returns the operands, or null if it has shown the help instead.</summary>
    /// <param name="arguments">What follows the command. After <c>--</c>, all are operands.</param>
    /// <param name="description">What the command does.</param>
    /// <param name="usage">What follows the command in the help's usage line, such as <c>[OPTIONS] DIR</c>.</param>
    /// <param name="examples">What follows the command in each example.</param>
    /// <exception cref="FailureException">An option is unknown, or lacks its value.</exception>
    public OsString[]? Parse(OsString[] arguments, string description, string usage, params string[] examples)
    {
        if (arguments.TakeWhile(word => word.Raw != ToolArguments.Separator).Any(word => word.Raw is "--help" or "-h"))
        {
            ShowHelp(description, usage, examples);
            return null;
        }

        List<OsString> operands = [];
        var words = new Queue<OsString>(arguments);
        while (words.TryDequeue(out OsString word) && word.Raw != ToolArguments.Separator)
        {
            if (word.Raw is ['-', _, ..])
            {
                Take(word, words);
            }
            else
            {
                operands.Add(word);
            }
        }

        return [.. operands, .. words];
    }

    private void Take(OsString word, Queue<OsString> rest)
    {
        string[] parts = word.Raw.Split('=', 2);
        CommandOption option = _options.Find(known => known.Name == parts[0]) ?? throw Unknown(new OsString(parts[0]));
        if (option.Placeholder == "")
        {
            option.Values.Add(parts.Length == 1 ? word : throw Help.Mistake($"{option.Name} takes no value"));
            return;
        }

        OsString value = parts.Length == 2 ? new OsString(parts[1]) : rest.Count > 0 ? rest.Dequeue() : OsString.Empty;
        option.Values.Add(value.IsEmpty ? throw Help.Mistake($"{option.Name} needs a value: {option.Usage}") : value);
    }

    private FailureException Unknown(OsString name)
    {
        string suggestion = Spelling.Suggest(name.Text, _options.Select(option => option.Name).Append("--help"));
        return Help.Mistake($"unknown option '{name}'.{suggestion} See '{command} --help'.");
    }

    private void ShowHelp(string description, string usage, string[] examples)
    {
        CommandOption[] shown = [.. _options, new("--help", "", "Show this help")];
        int width = shown.Max(option => option.Usage.Length) + 2;
        Help.Print(Files.StandardOutput, $"""
            {description}

            Usage: {command} {usage}

            Options:
            {string.Join('\n', shown.Select(option => $"  {option.Usage.PadRight(width)}{option.Description}"))}

            Examples:
            {string.Join('\n', examples.Select(example => $"  {command} {example}"))}
            """);
    }
}

/// <summary>An option of <see cref="CommandArguments"/>, and the values that it was given.</summary>
internal sealed record CommandOption(string Name, string Placeholder, string Description)
{
    public List<OsString> Values { get; } = [];

    public string Usage => $"{Name} {Placeholder}".TrimEnd();

    public bool IsGiven => Values.Count > 0;

    /// <summary>The last value.</summary>
    public OsString? Value => IsGiven ? Values[^1] : null;

    /// <summary>The value as a whole number that is not negative.</summary>
    /// <exception cref="FailureException">It is none.</exception>
    public int? Count() => Value is not OsString given ? null
        : int.TryParse(given.Text, NumberStyles.None, null, out int count) ? count
        : throw Help.Mistake($"{Name} takes a whole number from 0 to {int.MaxValue}, not '{given}'");

    /// <summary>The value as a member of an enumeration, in any letter case.</summary>
    /// <exception cref="FailureException">It is none.</exception>
    public T? Choice<T>()
        where T : struct, Enum
    {
        string all = string.Join('|', Enum.GetNames<T>()).ToLowerInvariant();
        string[] choices = all.Split('|');
        return Value is not OsString given ? null
            : Array.IndexOf(choices, given.Text.ToLowerInvariant()) is >= 0 and int index ? Enum.GetValues<T>()[index]
            : throw Help.Mistake($"{Name} takes {all}, not '{given}'.{Spelling.Suggest(given.Text, choices)}");
    }
}

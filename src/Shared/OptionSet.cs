using System.Globalization;
using Bodkin.Linux;

namespace Bodkin.CommandLine;

/// <summary>Where an option stands in the help.</summary>
internal enum OptionGroup
{
    Output,
    Own,

    /// <summary>The engine's options and the libraries' share a heading of their own.</summary>
    Engine,
    Library,
}

/// <summary>
/// The options of a tool or command, up to <c>--</c>. An option has its value as soon as it is declared, so that a tool
/// can act on it. Mistakes wait for <see cref="Problem"/>, so that <c>--help</c> still works.
/// </summary>
/// <remarks>
/// A <i>usage</i> is an option's name, and perhaps after a space what the help calls its value. A help of null keeps
/// the option out of the list.
/// </remarks>
internal class OptionSet
{
    public const string Separator = "--";

    private const string OutputName = "-o";

    // A usage that is longer than this does not widen the first column of the help.
    private const int WidestAligned = 24;

    private readonly OsString[] _words;
    private readonly bool[] _isUsed;
    private readonly List<(string Usage, string Help, OptionGroup Group)> _listed = [];

    public OptionSet(OsString[] arguments)
    {
        int separator = Array.FindIndex(arguments, argument => argument.Raw == Separator);
        _words = separator < 0 ? arguments : arguments[..separator];
        _isUsed = new bool[_words.Length];
        Rest = separator < 0 ? [] : arguments[(separator + 1)..];
        CountFromSeparator = arguments.Length - _words.Length;
    }

    /// <summary>What follows the separator.</summary>
    public OsString[] Rest { get; }

    /// <summary>How many arguments there are from the separator on.</summary>
    public int CountFromSeparator { get; }

    /// <summary>The group of the options that are declared next.</summary>
    public OptionGroup Group { get; set; } = OptionGroup.Own;

    /// <summary>The first mistake.</summary>
    public string? Problem { get; private set; }

    public void Reject(string problem) => Problem ??= problem;

    public bool Flag(string name, string? help)
    {
        List(name, help, Group);
        bool isGiven = false;
        for (int i = 0; i < _words.Length; i++)
        {
            if (!_isUsed[i] && _words[i].Raw == name)
            {
                isGiven = _isUsed[i] = true;
            }
        }

        return isGiven;
    }

    public bool AsksForHelp() => Flag("--help", "Show this help") | Flag("-h", help: null);

    /// <summary>The values given as <c>NAME VALUE</c> or <c>NAME=VALUE</c>, in order.</summary>
    public List<OsString> Values(string usage, string? help)
    {
        string name = NameIn(usage);
        List(usage, help, name == OutputName ? OptionGroup.Output : Group);
        List<OsString> values = [];
        for (int i = 0; i < _words.Length; i++)
        {
            if (!_isUsed[i] && ValueAt(i, name) is (OsString value, int last))
            {
                (_isUsed[i], _isUsed[last], i) = (true, true, last);
                if (value.IsEmpty)
                {
                    Reject($"{name} needs a value: {usage}");
                }
                else
                {
                    values.Add(value);
                }
            }
        }

        return values;
    }

    /// <summary>The last of the <see cref="Values"/>.</summary>
    public OsString? Value(string usage, string? help) => Values(usage, help) is [.., OsString last] ? last : null;

    /// <summary>Declares <c>-o FILE</c>, for which <c>-</c> is standard output.</summary>
    public OsString? Output(string help) =>
        Value($"{OutputName} FILE", help) is var file && file?.Raw == "-" ? new OsString("/dev/stdout") : file;

    /// <summary>The <see cref="Values"/> as another type. An integer may be in hexadecimal, after <c>0x</c>.</summary>
    public List<T> Parsed<T>(string usage, string? help)
        where T : IParsable<T>
    {
        TypeCode type = Type.GetTypeCode(typeof(T));
        bool isInteger = type is >= TypeCode.SByte and <= TypeCode.UInt64;
        List<T> values = [];
        foreach (OsString given in Values(usage.Contains(' ') ? usage : $"{usage} {(isInteger ? "N" : "VALUE")}", help))
        {
            string text = isInteger && given.Raw.StartsWith("0x", StringComparison.OrdinalIgnoreCase)
                && ulong.TryParse(given.Raw.AsSpan(2), NumberStyles.AllowHexSpecifier, null, out ulong number)
                    ? $"{number}"
                    : given.Text;
            if (T.TryParse(text, CultureInfo.InvariantCulture, out T? value))
            {
                values.Add(value);
            }
            else if (isInteger && decimal.TryParse(text, NumberStyles.Integer, CultureInfo.InvariantCulture, out _))
            {
                Reject($"{given} is out of range for {NameIn(usage)}");
            }
            else
            {
                string wanted = isInteger ? "whole number"
                    : type is >= TypeCode.Single and <= TypeCode.Decimal ? "number"
                    : typeof(T).Name;
                Reject($"{NameIn(usage)} takes a {wanted}, not '{given}'");
            }
        }

        return values;
    }

    public T Option<T>(string usage, string help, T defaultValue)
        where T : IParsable<T>
    {
        string shown = Convert.ToString(defaultValue, CultureInfo.InvariantCulture) ?? "";
        return Parsed<T>(usage, shown == "" ? help : $"{help} (default: {shown})") is [.., T last]
            ? last
            : defaultValue;
    }

    /// <summary>A whole number within a range, or null if it is not given.</summary>
    public long? Number(string usage, string help, long least = 0, long most = int.MaxValue)
    {
        long? value = Parsed<long>(usage, help) is [.., long last] ? last : null;
        if (value < least || value > most)
        {
            string rule = most == long.MaxValue ? $"cannot be below {least}" : $"must be from {least} to {most}";
            Reject($"{NameIn(usage)} {rule}");
        }

        return value;
    }

    public T Choice<T>(string name, string help, T defaultValue)
        where T : struct, Enum => Choose<T>(name, $"{help} (default: {Spell(defaultValue)})") ?? defaultValue;

    /// <summary>Declares <c>--format</c>. Without it, the ending of the name after <c>-o</c> may be a format.</summary>
    public T Format<T>(string help, T defaultValue)
        where T : struct, Enum
    {
        string file = "";
        for (int i = 0; i < _words.Length; i++)
        {
            file = ValueAt(i, OutputName)?.Value.Raw ?? file;
        }

        return Choose<T>("--format", $"{help} (default: by the ending of -o, or {Spell(defaultValue)})")
            ?? Find<T>(Path.GetExtension(file).TrimStart('.'))
            ?? defaultValue;
    }

    /// <summary>Once all options are declared: rejects any other, and gives the words that are no options.</summary>
    /// <param name="command">What to ask for help, such as <c>bodkin report</c>.</param>
    public List<OsString> Operands(string command)
    {
        List<OsString> operands = [];
        for (int i = 0; i < _words.Length; i++)
        {
            if (!_isUsed[i] && _words[i].Raw is ['-', _, ..])
            {
                string name = _words[i].Text.Split('=')[0];
                IEnumerable<string> known = _listed.Select(option => NameIn(option.Usage));
                Reject(_listed.Exists(option => option.Usage == name) ? $"{name} takes no value"
                    : $"unknown option '{_words[i]}'.{Spelling.Suggest(name, known)} See '{command} --help'.");
            }
            else if (!_isUsed[i])
            {
                operands.Add(_words[i]);
            }
        }

        return operands;
    }

    /// <summary>Once all options are declared: rejects whatever else is not a program after the separator.</summary>
    public void RequireProgram(string command, bool isNeeded = true)
    {
        if (Array.IndexOf(_isUsed, false) is >= 0 and int first && !_words[first].Raw.StartsWith('-'))
        {
            Reject($"put {Separator} before the program: {command} {Separator} {_words[first]}");
        }
        else if (Operands(command) is [OsString word, ..])
        {
            Reject($"unknown option '{word}'. See '{command} --help'.");
        }
        else if (isNeeded && Rest is [])
        {
            Reject($"no program to run: {command} {Separator} PROGRAM [ARGUMENTS]");
        }
    }

    /// <summary>A help page, in which each option has one line. The man page and completion are made from it.</summary>
    public string Help(string description, string[] usages, string[] examples)
    {
        int width = _listed.Max(option => option.Usage.Length <= WidestAligned ? option.Usage.Length : 0);
        string[] parts =
        [
            description,
            $"Usage: {string.Join("\n       ", usages)}",
            Section("Options", Lines(OptionGroup.Output, OptionGroup.Own)),
            Section("Options of every tool", Lines(OptionGroup.Engine, OptionGroup.Library)),
            Section("Examples", examples),
        ];
        return string.Join("\n\n", parts.Where(part => part != "")) + '\n';

        string[] Lines(OptionGroup first, OptionGroup second) =>
        [
            .. from option in _listed.FindAll(each => each.Group == first)
                   .Concat(_listed.FindAll(each => each.Group == second))
               select $"{option.Usage.PadRight(width)}  {option.Help}",
        ];

        static string Section(string title, string[] lines) =>
            lines is [] ? "" : $"{title}:\n  {string.Join("\n  ", lines)}";
    }

    private static string NameIn(string usage) => usage.Split(' ')[0];

    private static string Spell<T>(T choice)
        where T : struct, Enum => choice.ToString().ToLowerInvariant();

    private static T? Find<T>(string name)
        where T : struct, Enum =>
        Array.FindIndex(Enum.GetNames<T>(), choice => choice.Equals(name, StringComparison.OrdinalIgnoreCase))
            is >= 0 and int index ? Enum.GetValues<T>()[index] : null;

    private T? Choose<T>(string name, string help)
        where T : struct, Enum
    {
        string choices = string.Join('|', Enum.GetNames<T>()).ToLowerInvariant();
        if (Value($"{name} {choices}", help) is not OsString given)
        {
            return null;
        }

        T? chosen = Find<T>(given.Text);
        if (chosen is null)
        {
            Reject($"{name} takes {choices}, not '{given}'.{Spelling.Suggest(given.Text, choices.Split('|'))}");
        }

        return chosen;
    }

    // If a word is the named option, gives its value and the index of the word that holds the value. Pin's options,
    // such as -stdin, may be written with two dashes too.
    private (OsString Value, int Word)? ValueAt(int index, string name)
    {
        string word = _words[index].Raw;
        ReadOnlySpan<char> spelled = word.AsSpan(name is ['-', not '-', _, ..] && word is ['-', '-', ..] ? 1 : 0);
        return !spelled.StartsWith(name, StringComparison.Ordinal) ? null : spelled[name.Length..] switch
        {
            [] => index + 1 < _words.Length ? (_words[index + 1], index + 1) : (OsString.Empty, index),
            ['=', .. var value] => (new OsString(value.ToString()), index),
            _ => null,
        };
    }

    private void List(string usage, string? help, OptionGroup group)
    {
        if (help is not null)
        {
            _listed.Add((usage, help, group));
        }
    }
}

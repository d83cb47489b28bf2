using System.Globalization;
using Bodkin.Host;

namespace Bodkin.CommandLine;

/// <summary>
/// A tool's command line: its options, then <c>--</c>, then the program. An option has its value as soon as it is
/// declared, so that a tool can act on it; what nobody declared is reported when the program is about to start.
/// </summary>
internal sealed class ToolArguments
{
    public const string Separator = "--";

    private readonly OsString[] _options;
    private readonly bool[] _isUsed;
    private readonly List<(string Name, string Usage, string? Help)> _declared = [];
    private string? _problem;

    public ToolArguments(OsString[] arguments)
    {
        int separator = Array.FindIndex(arguments, argument => argument.Raw == Separator);
        _options = separator < 0 ? arguments : arguments[..separator];
        _isUsed = new bool[_options.Length];
        Program = separator < 0 ? [] : arguments[(separator + 1)..];
        CountFromSeparator = arguments.Length - _options.Length;
    }

    /// <summary>The program and its arguments.</summary>
    public OsString[] Program { get; }

    /// <summary>How many arguments there are from the separator on.</summary>
    public int CountFromSeparator { get; }

    /// <summary>
    /// Gives strings back the bytes that .NET lost in decoding, if they are this process's last arguments.
    /// </summary>
    public static OsString[] Recover(string[] arguments)
    {
        int skipped = Invocation.Arguments.Length - arguments.Length;
        var recovered = new OsString[arguments.Length];
        for (int i = 0; i < arguments.Length; i++)
        {
            bool isLossy = arguments[i].Contains('\uFFFD') && i + skipped >= 0;
            recovered[i] = isLossy ? Invocation.Arguments[i + skipped] : OsString.FromText(arguments[i]);
        }

        return recovered;
    }

    /// <param name="name">The option, with its dashes.</param>
    /// <param name="help">Null keeps it out of the help.</param>
    public bool Flag(string name, string? help)
    {
        _declared.Add((name, name, help));
        bool isGiven = false;
        for (int i = 0; i < _options.Length; i++)
        {
            if (!_isUsed[i] && _options[i].Raw == name)
            {
                isGiven = _isUsed[i] = true;
            }
        }

        return isGiven;
    }

    /// <summary>The values given as <c>NAME VALUE</c> or <c>NAME=VALUE</c>, in order.</summary>
    public List<OsString> Values(string name, string placeholder, string? help)
    {
        _declared.Add((name, $"{name} {placeholder}", help));
        List<OsString> values = [];
        for (int i = 0; i < _options.Length; i++)
        {
            string option = _options[i].Raw;
            if (_isUsed[i] || !option.StartsWith(name, StringComparison.Ordinal)
                || option.AsSpan(name.Length) is not ([] or ['=', ..]))
            {
                continue;
            }

            _isUsed[i] = true;
            OsString value = OsString.Empty;
            if (option.Length > name.Length)
            {
                value = new OsString(option[(name.Length + 1)..]);
            }
            else if (++i < _options.Length)
            {
                (value, _isUsed[i]) = (_options[i], true);
            }

            if (value.IsEmpty)
            {
                Reject($"{name} needs a value: {name} {placeholder}");
            }
            else
            {
                values.Add(value);
            }
        }

        return values;
    }

    /// <summary>The last of the <see cref="Values"/>.</summary>
    public OsString? Value(string name, string placeholder, string? help) =>
        Values(name, placeholder, help) is [.., OsString last] ? last : null;

    /// <summary>The <see cref="Values"/> as another type. An integer may be in hexadecimal, after <c>0x</c>.</summary>
    public List<T> Parsed<T>(string name, string? help, string? placeholder = null)
        where T : IParsable<T>
    {
        bool isInteger = Type.GetTypeCode(typeof(T)) is >= TypeCode.SByte and <= TypeCode.UInt64;
        List<T> values = [];
        foreach (OsString given in Values(name, placeholder ?? (isInteger ? "N" : "VALUE"), help))
        {
            string text = isInteger && given.Raw.StartsWith("0x", StringComparison.OrdinalIgnoreCase)
                && ulong.TryParse(given.Raw.AsSpan(2), NumberStyles.AllowHexSpecifier, null, out ulong number)
                    ? $"{number}"
                    : given.Text;
            if (T.TryParse(text, CultureInfo.InvariantCulture, out T? value))
            {
                values.Add(value);
            }
            else
            {
                string wanted = isInteger ? $"a whole number ({typeof(T).Name})" : $"a {typeof(T).Name}";
                Reject($"{name} takes {wanted}, not '{given}'");
            }
        }

        return values;
    }

    /// <summary>
    /// Notes a mistake. The first is reported by <see cref="Check"/>, so that <c>--help</c> still works.
    /// </summary>
    public void Reject(string problem) => _problem ??= problem;

    /// <exception cref="FailureException">The command line has a mistake.</exception>
    public void Check(string command, bool needsProgram = true)
    {
        if (Array.IndexOf(_isUsed, false) is >= 0 and int unused)
        {
            OsString word = _options[unused];
            IEnumerable<string> known =
                _declared.Where(option => option.Help is not null).Select(option => option.Name);
            Reject(word.Raw.StartsWith('-')
                ? $"unknown option '{word}'.{Spelling.Suggest(word.Text.Split('=')[0], known)} See '{command} --help'."
                : $"put {Separator} before the program: {command} {Separator} {word}");
        }

        if (!needsProgram && Program.Length > 0)
        {
            Reject("give either --pid or a program to run, not both");
        }
        else if (needsProgram && Program.Length == 0)
        {
            Reject($"no program to run: {command} {Separator} PROGRAM [ARGUMENTS]");
        }

        if (_problem is not null)
        {
            throw new FailureException(_problem, FailureStatus.Usage);
        }
    }

    public string Help(string command, string description)
    {
        var shown = _declared.FindAll(option => option.Help is not null);
        int width = shown.Max(option => option.Usage.Length) + 2;
        return $"""
            {description}

            Usage: {command} [OPTIONS] -- PROGRAM [ARGUMENTS]

            Options:
            {string.Join('\n', shown.Select(option => $"  {option.Usage.PadRight(width)}{option.Help}"))}

            Examples:
              {command} -- ls -l
              {command} --follow-exec -- make -j
              {command} --pid 4321 --duration 10

            """.TrimStart();
    }
}

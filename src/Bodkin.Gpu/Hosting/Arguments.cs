using System.Diagnostics.CodeAnalysis;
using System.Globalization;
using Bodkin.CommandLine;

namespace Bodkin.Gpu.Hosting;

/// <summary>
/// A tool's command line: <c>OPTIONS -- PROGRAM</c>, or <c>rewrite OPTIONS MODULE</c>. An option has its value as soon
/// as it is declared. Mistakes wait for <see cref="Check"/>, so that <c>--help</c> still works.
/// </summary>
internal sealed class Arguments
{
    private readonly List<string> _rest;
    private readonly List<(string Usage, string Help)> _declared = [];
    private string? _problem;

    public Arguments(string[] words)
    {
        int separator = Array.IndexOf(words, "--");
        IsOffline = words is ["rewrite", ..];
        ProgramLength = separator < 0 ? 0 : words.Length - separator - 1;
        _rest = [.. words[(IsOffline ? 1 : 0)..(separator < 0 || IsOffline ? words.Length : separator)]];
    }

    public delegate bool Parser<T>(string text, [MaybeNullWhen(false)] out T value);

    public bool IsOffline { get; }

    /// <summary>How many words the program and its arguments are.</summary>
    public int ProgramLength { get; }

    /// <summary>The file to rewrite, once all has been checked.</summary>
    public string Module => _rest[0];

    public bool Flag(string name, string help)
    {
        _declared.Add((name, help));
        return _rest.RemoveAll(word => word == name) > 0;
    }

    public string? Value(string name, string placeholder, string help)
    {
        _declared.Add(($"{name} {placeholder}", help));
        string? value = null;
        while (_rest.FindIndex(word => word.Split('=')[0] == name) is >= 0 and int at)
        {
            bool isApart = _rest[at] == name && at + 1 < _rest.Count;
            value = isApart ? _rest[at + 1] : _rest[at].Split('=', 2).ElementAtOrDefault(1);
            _rest.RemoveRange(at, isApart ? 2 : 1);
            _problem ??= string.IsNullOrEmpty(value) ? $"{name} needs a value: {name} {placeholder}" : null;
        }

        return string.IsNullOrEmpty(value) ? null : value;
    }

    public T Parsed<T>(string name, string placeholder, string help, T defaultValue, Parser<T> parse)
    {
        string shown = Convert.ToString(defaultValue, CultureInfo.InvariantCulture) ?? "";
        shown = defaultValue is Enum ? shown.ToLowerInvariant() : shown;
        if (Value(name, placeholder, shown == "" ? help : $"{help} (default: {shown})") is not string text)
        {
            return defaultValue;
        }

        if (parse(text, out T? value))
        {
            return value;
        }

        string wanted = defaultValue is Enum ? placeholder : $"a value of the type {typeof(T).Name}";
        _problem ??= $"{name} takes {wanted}, not '{text}'";
        return defaultValue;
    }

    /// <exception cref="HostException">There is a mistake.</exception>
    public void Check(string tool)
    {
        string command = $"bodkin gpu {tool}";
        if (_rest.Find(word => word.StartsWith('-')) is string option)
        {
            string guess = Spelling.Suggest(option.Split('=')[0], _declared.Select(known => known.Usage.Split(' ')[0]));
            _problem ??= $"unknown option '{option}'.{guess} See '{command} --help'.";
        }

        _problem ??= IsOffline
            ? (_rest.Count == 1 ? null : $"name one module: bodkin gpu rewrite {tool} IN.spv -o OUT.spv")
            : _rest is [string word, ..] ? $"put -- before the program: {command} -- {word}"
            : ProgramLength == 0 ? $"no program to run: {command} -- PROGRAM [ARGUMENTS]"
            : null;
        if (_problem is not null)
        {
            throw new HostException(_problem, HostException.Usage);
        }
    }

    public string Help(string tool, string description)
    {
        int width = _declared.Max(option => option.Usage.Length) + 2;
        return $"""
            {description}

            Usage: bodkin gpu {tool} [OPTIONS] -- PROGRAM [ARGUMENTS]
                   bodkin gpu rewrite {tool} [OPTIONS] IN.spv -o OUT.spv

            Options:
            {string.Join('\n', _declared.Select(option => $"  {option.Usage.PadRight(width)}{option.Help}"))}
            """.TrimStart();
    }
}

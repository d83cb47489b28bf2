using System.Text.RegularExpressions;

namespace Bodkin.Tests.Released;

/// <summary>The help is made from the options that a command declares, so it shows what the command accepts.</summary>
public sealed partial class OptionTests : ScratchTest
{
    private static readonly string[] Commands =
        ["", "gdb", "gpu", "report", "merge", "prov", "prov origins", "prov uses", "prov convert"];

    [Fact]
    public void Every_released_command_option_choice_and_default_is_still_there()
    {
        var tools = Bodkin("tools").OutputLines.Select(line => line.Split(' ')[0]);
        var gpuTools = GpuTool().Matches(Help("gpu")).Select(match => $"gpu {match.Groups[1]}");

        Release.ExpectAllKept(
            "options.txt",
            from command in Commands.Concat(tools).Concat(gpuTools)
            from fact in Facts(Help(command))
            select $"{$"bodkin {command}".Trim()}: {fact}");
    }

    private static IEnumerable<string> Facts(string help)
    {
        foreach (var word in Usage().Matches(help).SelectMany(line => Keyword().Matches(line.Groups[1].Value)))
        {
            yield return $"usage has {word}";
        }

        foreach (var option in Option().Matches(help).Select(match => match.Groups))
        {
            var (name, value) = (option["name"].Value, option["value"].Value);
            yield return value == "" ? $"{name} is a flag" : $"{name} takes a value";
            foreach (var choice in value.Contains('|') ? value.Split('|') : [])
            {
                yield return $"{name} may be {choice}";
            }

            if (option["default"].Success)
            {
                yield return $"{name} is by default {option["default"]}";
            }
        }
    }

    [GeneratedRegex(@"(?m)^  ([a-z]+)  ")]
    private static partial Regex GpuTool();

    [GeneratedRegex(@"(?m)^(?:Usage:|      |Pin's form.*:) bodkin (.*?)(?:  .*)?$")]
    private static partial Regex Usage();

    [GeneratedRegex(@"(?<=^|[ \[])-{0,2}[a-z][\w-]*")]
    private static partial Regex Keyword();

    [GeneratedRegex(@"(?m)^  (?<name>-\S+)(?: (?<value>\S+))?  (?:.*\(default: (?<default>[^)]*)\))?")]
    private static partial Regex Option();

    private string Help(string command) =>
        Bodkin([.. command.Split(' ', StringSplitOptions.RemoveEmptyEntries), "--help"]).ExpectSuccess().Output;
}

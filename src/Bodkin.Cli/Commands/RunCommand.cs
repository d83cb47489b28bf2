using Bodkin.Cli.UserTools;
using Bodkin.CommandLine;
using Bodkin.Tools;

namespace Bodkin.Cli.Commands;

/// <summary><c>bodkin TOOL ...</c> and Pin's <c>bodkin -t TOOL ...</c>. The process becomes the tool.</summary>
internal static class RunCommand
{
    private const string PinTool = "-t";
    private const string PinFollow = "-follow_execv";

    public static void Run(OsString[] arguments)
    {
        if (arguments[0].Raw == PinTool || FromPinOption(arguments[0].Raw) is not null)
        {
            arguments = FromPinForm(arguments);
        }

        OsString name = arguments[0];
        OsString[] rest = arguments[1..];
        if (UserTool.At(name) is UserTool own)
        {
            own.Run(rest);
        }

        StockTool stock = StockTool.All.FirstOrDefault(tool => tool.Name == name.Raw) ?? throw Unknown(name);
        stock.Run(Array.ConvertAll(rest, argument => argument.Text));
    }

    // The arguments after the tool's name must stay last. The engine finds their original bytes by counting from the
    // end, and a followed exec comes through here again with one more option among them.
    private static OsString[] FromPinForm(OsString[] arguments)
    {
        List<OsString> options = [];
        while (arguments is [OsString first, .. var rest] && FromPinOption(first.Raw) is (string own, bool takesValue))
        {
            OsString[] value = rest is [OsString next, ..] && (takesValue || next.Raw is "0" or "1") ? [next] : [];
            options.AddRange(takesValue ? [new(own), .. value]
                : value is not [{ Raw: "0" }] ? [new(own)]
                : first.Raw == PinFollow ? [new("--no-follow-exec")]
                : []);
            arguments = rest[value.Length..];
        }

        return arguments switch
        {
            [{ Raw: PinTool }, { Raw: not ToolArguments.Separator } tool, .. var last] => [tool, .. options, .. last],
            [{ Raw: ToolArguments.Separator }, ..] => [new("run"), .. options, .. arguments],
            _ => throw Help.Mistake($"Pin's form is: bodkin [{PinFollow}] {PinTool} TOOL [OPTIONS] -- PROGRAM"),
        };
    }

    private static (string Option, bool TakesValue)? FromPinOption(string option) => option switch
    {
        PinFollow => ("--follow-exec", false),
        "-pid" => ("--pid", true),
        "-appdebug" => ("--debug", false),
        "-appdebug_enable" => ("--debug-enable", false),
        "-appdebug_silent" => ("--debug-silent", false),
        "-appdebug_allow_remote" => ("--debug-remote", false),
        "-appdebug_server_port" => ("--debug-port", true),
        "-appdebug_exclude" => ("--debug-exclude", true),
        _ => null,
    };

    private static FailureException Unknown(OsString name)
    {
        if (name.Raw.EndsWith(".so", StringComparison.Ordinal))
        {
            return Help.Mistake($"cannot load Pin's tool {name}: name a .cs file, or one of 'bodkin tools'.");
        }

        string[] known = [.. StockTool.All.Select(tool => tool.Name), .. CommandTable.Names, "--help", "--version"];
        string suggestion = Files.Status(new OsString($"{name.Raw}.cs"), out _).Failed
            ? Spelling.Suggest(name.Text, known)
            : $" Did you mean '{name}.cs'?";
        return Help.Mistake(name.Raw.StartsWith('-') && (suggestion == "" || name.Raw == ToolArguments.Separator)
            ? "name a tool first, as in 'bodkin run -- PROGRAM'. See 'bodkin --help'."
            : $"unknown tool '{name}'.{suggestion} See 'bodkin tools'.");
    }
}

using System.Reflection;
using System.Text;
using Bodkin.CommandLine;
using Bodkin.Host;
using Bodkin.Linux;
using Bodkin.Tools;

// System.Console is not used anywhere: it would start a thread and open descriptors in the program's process.
switch (args)
{
    case ["--help" or "-h" or "help"]:
        Print(Files.StandardOutput, Help());
        return 0;
    case ["--version"]:
        Print(Files.StandardOutput, $"bodkin {Assembly.GetExecutingAssembly().GetName().Version!.ToString(3)}\n");
        return 0;
    case []:
        Print(Files.StandardError, Help());
        return (int)FailureStatus.Usage;
}

StockTool.All.FirstOrDefault(tool => tool.Name == args[0])?.Run(args[1..]);

string suggestion = Spelling.Suggest(args[0], [.. StockTool.All.Select(tool => tool.Name), "--help", "--version"]);
Failure.Say(args[0].StartsWith('-') && (suggestion == "" || args[0] == ToolArguments.Separator)
    ? "name a tool first, as in 'bodkin run -- PROGRAM'. See 'bodkin --help'."
    : $"unknown tool '{OsString.FromText(args[0])}'.{suggestion} See 'bodkin --help'.");
return (int)FailureStatus.Usage;

static void Print(int file, string text) => Files.WriteAll(file, Encoding.UTF8.GetBytes(text));

static string Help() => $"""
    Bodkin runs an x86-64 Linux program under a tool that can see every instruction.

    Usage: bodkin TOOL [OPTIONS] -- PROGRAM [ARGUMENTS]
           bodkin TOOL --help
           bodkin --help | --version

    Tools:
    {string.Join('\n', StockTool.All.Select(tool => $"  {tool.Name,-10}{tool.Description}"))}

    Examples:
      bodkin inscount -- ls -l
      bodkin inscount --follow-exec -o counts.%p -- make -j
      bodkin run --stats -- python3 -c 'print(6*7)'

    """;

using System.Reflection;
using System.Text;
using Bodkin.Tools;

namespace Bodkin.Cli.Commands;

/// <summary>What the command says about itself.</summary>
internal static class Help
{
    public static void ShowUsage(int file) => Print(file, """
        Bodkin runs an x86-64 Linux program under a tool that can see every instruction.

        Usage: bodkin TOOL [OPTIONS] -- PROGRAM [ARGUMENTS]
               bodkin TOOL --pid N             Attach to a running process
               bodkin TOOL --help              Show a tool's options
               bodkin tools                    List the stock tools
               bodkin new NAME                 Start a tool of your own in NAME.cs
               bodkin build FILE -o OUTPUT     Make your tool a stand-alone executable
               bodkin gdb -- PROGRAM           Debug a program, with a shell for conditions
               bodkin gpu TOOL -- PROGRAM      Instrument the kernels of an OpenCL program
               bodkin report | merge DIR ...   Read or join saved profiles
               bodkin prov ...                 Query or convert what dtracker has recorded
               bodkin --help | --version

        TOOL is a stock tool, a .cs file or a .csproj file. Your own is built on first use.
        Pin's form works too: bodkin [-follow_execv] -t TOOL [OPTIONS] -- PROGRAM

        Examples:
          bodkin inscount -- ls -l
          bodkin inscount --follow-exec -o counts.%p -- make -j
          bodkin run --stats -- python3 -c 'print(6*7)'
          bodkin new calls && bodkin calls.cs -- ls
        """);

    public static void ShowVersion() =>
        Print(Files.StandardOutput, $"bodkin {Assembly.GetExecutingAssembly().GetName().Version!.ToString(3)}");

    public static void ShowTools(OsString[] arguments)
    {
        if (arguments.Length > 0)
        {
            throw Mistake("'bodkin tools' takes no arguments. For a tool's options, see 'bodkin TOOL --help'.");
        }

        int width = StockTool.All.Max(tool => tool.Name.Length) + 2;
        var lines = StockTool.All.Select(tool => tool.Name.PadRight(width) + tool.Description);
        Print(Files.StandardOutput, string.Join('\n', lines));
    }

    public static FailureException Mistake(string message) => new(message, FailureStatus.Usage);

    public static void Print(int file, string lines) => Files.WriteAll(file, Encoding.UTF8.GetBytes(lines + '\n'));
}

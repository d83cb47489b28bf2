using Bodkin.Cli.UserTools;

namespace Bodkin.Cli.Commands;

/// <summary><c>bodkin new NAME</c>: writes a tool to start from.</summary>
internal static class NewCommand
{
    private static ReadOnlySpan<byte> Template => """
        // Run this file with: bodkin FILE.cs -- PROGRAM [ARGUMENTS]
        // To use a NuGet package, add a line here: #:package NAME@VERSION
        using Bodkin;

        var tool = new Tool(args) { Description = "Count the instructions that a program executes." };
        var count = tool.PerThread<long>();

        // This runs when a block is translated, and says what is to happen each time that the block executes.
        tool.OnBlock(block => block.Anywhere.Call(Add, count, block.InstructionCount));

        // The report is the file named by -o, or else this file's name with .out.
        tool.OnExit(_ => tool.Output.WriteLine($"Count {count.Values.Sum()}"));
        tool.Run();

        // A routine this simple is inlined into the program's code.
        static void Add(ref long total, int instructions) => total += instructions;

        """u8;

    public static void Run(OsString[] arguments)
    {
        if (arguments is not [OsString name] || name.FileName.Raw is "" or ".cs" || name.Raw.StartsWith('-'))
        {
            throw Help.Mistake("give the tool one name: bodkin new NAME");
        }

        OsString path = name.Raw.EndsWith(".cs", StringComparison.Ordinal) ? name : new OsString($"{name.Raw}.cs");
        UserFiles.Create(path, Template, isExecutable: false);
        string word = path.Raw.All(c => char.IsAsciiLetterOrDigit(c) || "._-/".Contains(c))
            ? path.Raw
            : $"'{path.ToString().Replace("'", @"'\''", StringComparison.Ordinal)}'";
        Help.Print(Files.StandardOutput, $"Wrote {path}. Try: bodkin {word} -- ls");
    }
}

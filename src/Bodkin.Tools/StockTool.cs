namespace Bodkin.Tools;

/// <summary>A tool that comes with Bodkin.</summary>
/// <param name="Name">Its command.</param>
/// <param name="Description">A sentence for the help.</param>
/// <param name="SetUp">Declares its options and callbacks.</param>
/// <param name="HasReport">Whether it writes a report.</param>
internal sealed record StockTool(string Name, string Description, Action<Tool> SetUp, bool HasReport = true)
{
    public static IReadOnlyList<StockTool> All { get; } =
    [
        new("run", "Run a program from the code cache, with no tool.", _ => { }, HasReport: false),
        new("inscount", "Count the instructions that a program executes.", InstructionCounter.SetUp),
    ];

    public void Run(string[] args)
    {
        var tool = new Tool(args) { Name = Name, Description = Description, HasReport = HasReport };
        SetUp(tool);
        tool.Run();
    }
}

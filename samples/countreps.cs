// Counts how often each repeated string instruction starts, iterates, and starts with a count of zero.
using Bodkin;

var tool = new Tool(args);
bool showsMemory = tool.Flag("--memory", "Count reads and writes too.");
var tallies = new SortedDictionary<string, Tally>(StringComparer.Ordinal);
tool.OnInstruction(instruction =>
{
    if (instruction.IsRepeated)
    {
        var operands = instruction.MemoryOperands;
        tallies.TryAdd(instruction.Mnemonic, new(operands.Count(o => o.IsRead), operands.Count(o => o.IsWritten)));
        instruction.Before.Call(tallies[instruction.Mnemonic].Start, instruction.IsExecuting);
        instruction.Predicated.Call(tallies[instruction.Mnemonic].Iterate);
    }
});
tool.OnExit(_ =>
{
    Print(["Opcode", "Count", "Iterations", "Zero length", "Reads", "Writes"]);
    foreach (var (name, tally) in tallies.Where(pair => pair.Value.Starts > 0))
    {
        long iterations = tally.Iterations;
        Print([name, tally.Starts, iterations, tally.Empty, iterations * tally.Reads, iterations * tally.Writes]);
    }
});
tool.Run();

void Print(object[] cells) =>
    tool.Output.WriteLine(string.Concat(cells.SkipLast(showsMemory ? 0 : 2).Select(cell => $"{cell,12}")));

internal sealed record Tally(int Reads, int Writes)
{
    public long Starts;
    public long Iterations;
    public long Empty;

    public void Start(bool isExecuting)
    {
        Interlocked.Increment(ref Starts);
        Interlocked.Add(ref Empty, isExecuting ? 0 : 1);
    }

    public void Iterate() => Interlocked.Increment(ref Iterations);
}

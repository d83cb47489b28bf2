// Counts the calls and the instructions of each routine.
using Bodkin;

var tool = new Tool(args);
var tallies = new OrderedDictionary<Routine, Tally>();
tool.OnBlock(block =>
{
    if (block.Routine is { } routine)
    {
        tallies.TryAdd(routine, new Tally());
        block.Before.Call(tallies[routine].Add, block.Address == routine.Address ? 1 : 0, block.InstructionCount);
    }
});
tool.OnExit(_ =>
{
    Print("Procedure", "Image", "Address", "Calls", "Instructions");
    foreach (var (routine, tally) in tallies.Reverse().Where(pair => pair.Value.Instructions > 0))
    {
        Print(routine.Name, routine.Image.Name, $"0x{routine.Address:x}", tally.Calls, tally.Instructions);
    }
});
tool.Run();

void Print(string name, string image, string address, object calls, object instructions) =>
    tool.Output.WriteLine($"{name,23} {image,15} {address,18} {calls,12} {instructions,12}");

internal sealed class Tally
{
    public long Calls;
    public long Instructions;

    public void Add(int calls, int instructions)
    {
        Interlocked.Add(ref Calls, calls);
        Interlocked.Add(ref Instructions, instructions);
    }
}

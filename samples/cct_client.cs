// Counts the accesses to memory under each path of calls, and prints the path that makes the most.
using Bodkin;
using Bodkin.Contexts;

var tool = new Tool(args) { DefaultReport = "client.out" };
var contexts = new CallingContexts(tool, InstructionFilters.MemoryAccesses);
var accesses = contexts.AddMetric("accesses");
tool.OnInstruction(instruction =>
{
    if (instruction.MemoryOperands.Count > 0)
    {
        accesses.Add(instruction.Predicated, contexts.SlotOf(instruction), instruction.MemoryOperands.Count);
    }
});
tool.OnExit(_ =>
{
    var builder = contexts.NewProfile();
    var counts = builder.Add(accesses);
    uint busiest = builder.Profile.Contexts.Handles.DefaultIfEmpty().MaxBy(handle => accesses[handle]);
    tool.Output.WriteLine($"{accesses[busiest]} of {counts.Total} accesses:");
    contexts.PrintPath(tool.Output, busiest);
});
tool.Run();

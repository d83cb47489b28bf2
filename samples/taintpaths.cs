// Counts the loads of data that comes from the program's input, by path of calls: taint and calling contexts together.
using System.Collections.Concurrent;
using Bodkin;
using Bodkin.Contexts;
using Bodkin.Taint;

const int StandardInput = 0;

var tool = new Tool(args) { DefaultReport = "taintpaths.out" };
var taint = new LabelTracker(tool);
var contexts = new CallingContexts(tool, InstructionFilters.MemoryAccesses);
var loads = new ConcurrentDictionary<uint, long>();
tool.OnSystemCallReturn(call =>
{
    if (call is { Number: SystemCall.Read or SystemCall.Readv } && call[0] == StandardInput)
    {
        foreach (var (address, length) in call.Writes)
        {
            taint.Mark(Place.Memory(address, length), labels: 1);
        }
    }
});
tool.OnInstruction(instruction =>
{
    foreach (var operand in instruction.MemoryOperands.Where(each => each is { IsRead: true, IsScattered: false }))
    {
        taint.IfTainted(instruction.Before, operand).Call(Count, contexts.HandleOf(instruction));
    }
});
tool.OnExit(_ =>
{
    foreach (var (path, count) in loads.AggregateBy(pair => Describe(pair.Key), 0L, (sum, pair) => sum + pair.Value))
    {
        tool.Output.WriteLine($"{count} {path}");
    }
});
tool.Run();

void Count(uint handle) => loads.AddOrUpdate(handle, 1, (_, count) => count + 1);

string Describe(uint handle) => string.Join(" < ", contexts.PathOf(handle).Select(step => step.Location.Function.Name));

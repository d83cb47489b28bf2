// Calls a function before each write to a buffer, with a register, the work-item's number and a host pointer.
using Bodkin.Gpu;

var tool = new GpuTool(args);
var module = new DeviceModule("""
    typedef struct { uint writes, most, last_writer; } Totals;

    bool NoteWrite(ulong own_writes, uint work_item, global Totals* totals)
    {
        atomic_max(&totals->most, (uint)own_writes);
        atomic_max(&totals->last_writer, work_item);
        return atomic_inc(&totals->writes) == 0;
    }
    """);
var noteWrite = new DeviceFunction<Func<ulong, uint, GlobalPointer<Totals>, bool>>("NoteWrite");
var totals = new Totals[1];

tool.OnKernelBuild(kernel =>
{
    kernel.Link(module);
    var ownWrites = kernel.Register<ulong>();
    foreach (var instruction in kernel.Instructions)
    {
        if (instruction.MemoryAccesses.Any(access => access is { IsWritten: true, Space: AddressSpace.Global }))
        {
            instruction.Before.Set(ownWrites, ownWrites + 1);
            instruction.Before.Call(noteWrite, ownWrites, Arg.WorkItem.As<uint>(), kernel.Map(totals));
        }
    }
});
tool.OnExit(_ => tool.Output.WriteLine(
    $"{totals[0].Writes} writes, at most {totals[0].Most} by one work-item, the last of which is {totals[0].Last}"));
tool.Run();

internal record struct Totals(uint Writes, uint Most, uint Last);

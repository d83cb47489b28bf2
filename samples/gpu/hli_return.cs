// Calls a function before each block, with the work-group's number and a device pointer that is held in a register.
// The function returns its result in another register.
using Bodkin.Gpu;

var tool = new GpuTool(args);
var module = new DeviceModule("""
    // Marks a block that the first work-group runs, and says whether this is that group.
    ulong Visit(uint group, global uchar* mark)
    {
        if (group == 0)
            *mark = 1;
        return group == 0;
    }
    """);
var visit = new DeviceFunction<Func<uint, GlobalPointer<byte>, ulong>>("Visit");

tool.OnKernelBuild(kernel =>
{
    kernel.Link(module);
    var marks = kernel.Profile.Allocate<byte>(kernel.Blocks.Count);
    var visits = kernel.Profile.Counter();
    var (address, result) = (kernel.Register<ulong>(), kernel.Register<ulong>());
    foreach (var block in kernel.Blocks)
    {
        block.Before.Set(address, marks.As<ulong>() + (ulong)block.Index);
        block.Before.Call(visit, Arg.GroupIndex.As<uint>(), Arg.DevicePointer<byte>(address)).Into(result);
        block.Before.Add(visits, result);
    }

    kernel.OnComplete(launch => tool.Output.WriteLine(
        $"{kernel.Name}: the first work-group made {launch.Total(visits)} visits to "
        + $"{launch.Records(marks).Count((byte)1)} of {kernel.Blocks.Count} blocks"));
});
tool.Run();

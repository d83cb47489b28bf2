// Counts the stores of each launch.
using Bodkin.Gpu;

var tool = new GpuTool(args);
tool.OnKernelBuild(kernel =>
{
    var stores = kernel.Profile.Counter();
    foreach (var store in kernel.Instructions.Where(each => each.Mnemonic == "OpStore"))
    {
        store.Before.Add(stores, 1);
    }

    kernel.OnComplete(launch => tool.Output.WriteLine($"{kernel.Name} {launch.Total(stores)}"));
});
tool.Run();

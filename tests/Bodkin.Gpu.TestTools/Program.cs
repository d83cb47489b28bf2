using Bodkin.Gpu;
using Bodkin.Gpu.TestTools;

// The first argument names a sample, or a method of Tools.
if (typeof(Samples).GetMethod(args[0]) is { } sample)
{
    sample.CreateDelegate<Action<string[]>>()(args[1..]);
}

var tool = new GpuTool(args[1..]) { Name = args[0] };
typeof(Tools).GetMethod(args[0])!.CreateDelegate<Action<GpuTool>>()(tool);
tool.Run();

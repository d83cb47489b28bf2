// Calls a high-level function in one work-item of each group, with a host array, and keeps its result in a register.
using Bodkin.Gpu;

var tool = new GpuTool(args);
var module = new DeviceModule("bool Note(uint item, global uint* last) { return atomic_max(last, item) < item; }");
var note = new DeviceFunction<Func<uint, GlobalPointer<uint>, bool>>("Note");
var last = new uint[1];
tool.OnKernelBuild(kernel =>
{
    kernel.Link(module);
    var isNew = kernel.Register<bool>();
    kernel.Entry.If(!Arg.LocalIndex).Call(note, Arg.WorkItem.As<uint>(), kernel.Map(last)).Into(isNew);
});
tool.OnExit(_ => tool.Output.WriteLine($"the last group starts at work-item {last[0]}"));
tool.Run();

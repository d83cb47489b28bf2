using System.Reflection;
using Bodkin;
using Bodkin.ApiTools;

// The first argument names a sample, or a method that sets up one of the tools in this folder.
string name = args[0];
if (typeof(Samples).GetMethod(name) is { } sample)
{
    sample.CreateDelegate<Action<string[]>>()(args[1..]);
    return;
}

MethodInfo setUp =
    typeof(ArgumentTools).GetMethod(name)
    ?? typeof(BufferTools).GetMethod(name)
    ?? typeof(CallTools).GetMethod(name)
    ?? typeof(CodeTools).GetMethod(name)
    ?? typeof(ContextTools).GetMethod(name)
    ?? typeof(EditingTools).GetMethod(name)
    ?? typeof(EventTools).GetMethod(name)
    ?? typeof(HostTools).GetMethod(name)
    ?? typeof(ImageTools).GetMethod(name)
    ?? typeof(RoutineTools).GetMethod(name)
    ?? typeof(ThreadTools).GetMethod(name)
    ?? typeof(TierTools).GetMethod(name)
    ?? typeof(TransparentTools).GetMethod(name)
    ?? throw new ArgumentException($"There is no tool named {name}.");

var tool = new Tool(args[1..]) { Name = name, Description = "Tests a part of the API.", DefaultReport = "report" };
setUp.CreateDelegate<Action<Tool>>()(tool);
tool.Run();

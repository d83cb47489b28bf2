using System.Reflection;
using Bodkin;
using Bodkin.ApiTools;

// The first argument names a sample, or a method of a class whose name ends in Tools, which sets one up.
string name = args[0];
if (typeof(Samples).GetMethod(name) is { } sample)
{
    sample.CreateDelegate<Action<string[]>>()(args[1..]);
    return;
}

MethodInfo setUp = Assembly.GetExecutingAssembly().GetTypes()
    .Where(type => type.Name.EndsWith("Tools", StringComparison.Ordinal))
    .Select(type => type.GetMethod(name))
    .SingleOrDefault(method => method is not null)
    ?? throw new ArgumentException($"There is no tool named {name}.");

var tool = new Tool(args[1..]) { Name = name, Description = "Tests a part of the API.", DefaultReport = "report" };
setUp.CreateDelegate<Action<Tool>>()(tool);
tool.Run();

using Bodkin;
using Bodkin.TestTools;

// Tools that make life as hard as they can for the engine. Each counts instructions, one call at a time.
var tool = new Tool(args[1..]) { Name = args[0] };
var state = tool.PerThread<State>();
Delegate? routine = args[0] switch
{
    "fullcall" => Routines.AllocateAndClobber,
    "inline" => Routines.Scramble,
    "generated" => null,
    "throwing" => Routines.Throw,
    "nullref" => Routines.FollowNull,
    "wildwrite" => Routines.WriteWildly,
    _ => throw new ArgumentException($"There is no test tool named {args[0]}."),
};
if (routine is null)
{
    Generated.Instrument(tool, state);
}
else
{
    tool.OnInstruction(instruction => instruction.Before.Call(routine, state, instruction.Address));
}

tool.OnExit(_ => tool.Output.WriteLine($"Count {state.Values.Sum(thread => thread.Count)}"));
tool.Run();

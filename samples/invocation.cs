// Shows where calls run, and in what order: at a routine's entry, around its return instructions, and at its exit.
using Bodkin;

var tool = new Tool(args);
tool.OnRoutine(routine =>
{
    routine.Entry.Call((Context context) => Print("Before", context), Arg.Context);
    routine.Exit.Call((Context context) => Print("After", context), Arg.Context);
});
tool.OnInstruction(instruction =>
{
    if (instruction.IsReturn)
    {
        instruction.Before.Call((Context context) => Print("Before", context), Arg.Context);
        instruction.TakenBranch.Call((Context context) => Print("Taken", context), Arg.Context);
    }
});
tool.Run();

void Print(string point, Context context)
{
    lock (tool)
    {
        tool.Output.WriteLine($"{point}: IP = 0x{context.InstructionPointer:x}");
    }
}

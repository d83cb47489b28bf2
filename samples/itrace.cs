// Lists the address of every instruction that runs.
using Bodkin;

var tool = new Tool(args);
tool.OnInstruction(instruction => instruction.Before.Call(Print, Arg.InstructionPointer));
tool.OnExit(_ => tool.Output.WriteLine("#eof"));
tool.Run();

void Print(ulong address)
{
    lock (tool)
    {
        tool.Output.WriteLine($"0x{address:x}");
    }
}

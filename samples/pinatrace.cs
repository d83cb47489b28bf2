// Lists every read and write of memory, with the address of the instruction.
using Bodkin;

var tool = new Tool(args);
tool.OnInstruction(instruction =>
{
    if (instruction.ReadsMemory || instruction.WritesMemory)
    {
        instruction.Predicated.Call(Print, Arg.InstructionPointer, instruction.MemoryAccesses);
    }
});
tool.OnExit(_ => tool.Output.WriteLine("#eof"));
tool.Run();

void Print(ulong instruction, MemoryAccesses accesses)
{
    lock (tool)
    {
        foreach (var access in accesses)
        {
            if (access is { IsActive: true, IsRead: true })
            {
                tool.Output.WriteLine($"0x{instruction:x}: R 0x{access.Address:x}");
            }

            if (access is { IsActive: true, IsWritten: true })
            {
                tool.Output.WriteLine($"0x{instruction:x}: W 0x{access.Address:x}");
            }
        }
    }
}

// Replaces each move from memory to a 64-bit register with a routine that does the same.
using Bodkin;

var tool = new Tool(args);
tool.OnInstruction(instruction =>
{
    if (instruction is { Mnemonic: "MOV", MemoryOperands: [{ IsRead: true, Size: sizeof(ulong) } source] })
    {
        var target = instruction.RegistersWritten[0];
        instruction.Before.Call(Load, (int)target, Arg.RegisterRef(target), source.Address);
        instruction.Delete();
    }
});
tool.Run();

void Load(int name, ref ulong register, ulong address)
{
    lock (tool)
    {
        tool.Output.WriteLine($"Emulate loading from addr 0x{address:x} to {$"{(Reg)name}".ToLowerInvariant()}");
    }

    if (!ProgramMemory.TryRead(address, out register))
    {
        tool.Fail($"the program loads from 0x{address:x}, which it cannot read");
    }
}

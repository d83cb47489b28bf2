// Reports each jump, call or return whose target comes from the program's input, and from which bytes of it.
using Bodkin;
using Bodkin.Taint;

const int StandardInput = 0;

var tool = new Tool(args) { DefaultReport = "taintjump.out" };
var taint = new OffsetTracker(tool);
long position = 0;
tool.OnSystemCallReturn(call =>
{
    if (call is { Number: SystemCall.Read, Result: > 0 } && call[0] == StandardInput)
    {
        taint.Mark(Place.Memory(call[1], (ulong)call.Result), StandardInput, position);
        position += call.Result;
    }
});
tool.OnInstruction(instruction =>
{
    if (instruction is { IsIndirect: true, MemoryOperands: [{ IsRead: true } slot, ..] })
    {
        taint.IfTainted(instruction.Before, slot)
            .Call(InMemory, instruction.Address, instruction.BranchTarget, slot.Address);
    }
    else if (instruction.IsIndirect)
    {
        var register = instruction.RegistersRead.FirstOrDefault(register => register != Reg.Rsp, Reg.Rsp);
        taint.IfTainted(instruction.Before, register)
            .Call(InRegister, instruction.Address, instruction.BranchTarget, (int)register);
    }
});
tool.Run();

void InMemory(ulong from, ulong to, ulong slot) => Report(from, to, Place.Memory(slot, sizeof(ulong)));

void InRegister(ulong from, ulong to, int register) =>
    Report(from, to, Place.Register(tool.CurrentThread, (Reg)register));

void Report(ulong from, ulong to, Place target)
{
    var bytes = taint.Marks(target).Select(range => $"{range.Offset}-{range.Offset + range.Length - 1}");
    lock (tool)
    {
        tool.Output.WriteLine(
            $"{tool.FindRoutine(from)?.Name} jumps to 0x{to:x}: input bytes {string.Join(", ", bytes)}");
    }
}

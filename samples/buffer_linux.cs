// Lists memory accesses through a trace buffer, in a file for each thread: buffer.out.PID.THREAD.
using Bodkin;

var tool = new Tool(args) { HasReport = false };
int process = Environment.ProcessId;
var buffer = tool.TraceBuffer<Access>(100_000, Write);
tool.OnInstruction(instruction =>
{
    foreach (var operand in instruction.MemoryOperands.Where(operand => !operand.IsScattered))
    {
        instruction.Predicated.Fill(buffer, Arg.InstructionPointer, operand.Address);
    }
});
tool.OnForkedChild(() => process = tool.CurrentThread.Id);
tool.Run();

void Write(FullBuffer<Access> full)
{
    using var file = File.AppendText(Path.Combine(tool.StartFolder, $"buffer.out.{process}.{full.Thread.Index}"));
    foreach (var access in full.Records)
    {
        file.WriteLine($"{access.Instruction:x} {access.Address:x}");
    }
}

internal readonly record struct Access(ulong Instruction, ulong Address);

// Emulates 32- and 64-bit unsigned division. One that must fault is left to the CPU, so the program gets its signal.
using Bodkin;
using static Iced.Intel.Code;
using static Iced.Intel.RegisterExtensions;

var tool = new Tool(args);
long emulated = 0;
tool.OnInstruction(instruction =>
{
    if (instruction.Decoded.Code is Div_rm32 or Div_rm64)
    {
        int bits = instruction.Decoded.Code == Div_rm32 ? 32 : 64;
        if (instruction.MemoryOperands is [var operand])
        {
            instruction.Before.Call(DivideByMemory, Arg.Context, bits, instruction.NextAddress, operand.Address);
        }
        else
        {
            var divisor = Enum.Parse<Reg>($"{instruction.Decoded.Op0Register.GetFullRegister()}", ignoreCase: true);
            instruction.Before.Call(Divide, Arg.Context, bits, instruction.NextAddress, Arg.Register(divisor));
        }
    }
});
tool.OnExit(_ => tool.Output.WriteLine($"Emulated {emulated} divisions"));
tool.Run();

void DivideByMemory(Context context, int bits, ulong next, ulong address)
{
    Span<byte> divisor = stackalloc byte[sizeof(ulong)];
    if (ProgramMemory.Read(address, divisor) * 8 >= bits)
    {
        Divide(context, bits, next, BitConverter.ToUInt64(divisor));
    }
}

void Divide(Context context, int bits, ulong next, ulong divisor)
{
    ulong mask = ulong.MaxValue >> (64 - bits);
    var (high, low) = (context[Reg.Rdx] & mask, context[Reg.Rax] & mask);
    if (high < (divisor & mask))
    {
        var (quotient, remainder) = UInt128.DivRem(((UInt128)high << bits) | low, divisor & mask);
        (context[Reg.Rax], context[Reg.Rdx]) = ((ulong)quotient, (ulong)remainder);
        context.ExecuteAt(next);
        Interlocked.Increment(ref emulated);
    }
}

using Bodkin.Taint.Model;
using Iced.Intel;

namespace Bodkin.Taint.Rules;

/// <summary>
/// Instructions that reach memory through an implicit register, such as the stack and string instructions.
/// </summary>
internal static class StackRules
{
    private const int MaxNesting = 32;
    private const int CacheLine = 64;

    public static void AddTo(RuleTable table)
    {
        table.Add(x => x.Move(Pushed(x), x[0]), "push");
        table.Add(x => x.Clear(Pushed(x)), "call pushf pushfq");
        table.Add(Pop, "pop");
        table.Add(Enter, "enter");
        table.Add(Leave, "leave");
        table.Add(x => x.Move(x.Memory(Address.In(x.Instruction.Op0Register), CacheLine), x[1]), "movdir64b");
        table.Add(ZeroLine, "clzero");
    }

    /// <summary>One element of a string instruction.</summary>
    public static void String(Operands x)
    {
        if (x.Instruction.RflagsModified == RflagsBits.None)
        {
            x.Move(x.Target, x[1]);
        }

        for (int i = 0; i < x.Instruction.OpCount; i++)
        {
            Cells pointer = Cells.Of(x.Instruction.GetOpKind(i) switch
            {
                OpKind.MemorySegRSI => Register.RSI,
                OpKind.MemorySegESI => Register.ESI,
                OpKind.MemoryESRDI => Register.RDI,
                OpKind.MemoryESEDI => Register.EDI,
                _ => Register.None,
            });
            x.Clear(pointer.Length == 0 ? pointer : pointer with { Length = Cells.PerWord });
            x.Carry(pointer, pointer);
        }
    }

    private static Cells Pushed(Operands x) =>
        x.Memory(new Address(Register.RSP, x.Instruction.StackPointerIncrement), -x.Instruction.StackPointerIncrement);

    // An address that uses the stack pointer sees it after the step.
    private static void Pop(Operands x)
    {
        int size = x.Instruction.StackPointerIncrement;
        var address = Address.Of(x.Instruction);
        Cells target = x.Instruction.Op0Kind == OpKind.Register
            ? x.Target
            : x.Memory(address.Plus(address.Base.GetFullRegister() == Register.RSP ? size : 0), size);
        x.Move(target, x.Memory(new Address(Register.RSP), size));
    }

    private static void Enter(Operands x)
    {
        Cells frame = Cells.Of(x.Instruction.Code == Code.Enterw_imm16_imm8 ? Register.BP : Register.RBP);
        int nesting = x.Instruction.Immediate8_2nd % MaxNesting;
        for (int i = 0; i <= nesting; i++)
        {
            x.Move(
                x.Memory(new Address(Register.RSP, -(i + 1) * frame.Length), frame.Length),
                i == 0 ? frame
                : i == nesting ? Cells.None
                : x.Memory(new Address(Register.RBP, -i * frame.Length), frame.Length));
        }

        x.Clear(frame);
        x.Clear(Cells.Of(Register.RSP));
        x.Flows.NeedsValues = nesting > 0;
    }

    private static void Leave(Operands x)
    {
        Cells frame = Cells.Of(x.Instruction.Code == Code.Leavew ? Register.BP : Register.RBP);
        x.Move(frame, x.Memory(new Address(Register.RBP), frame.Length));
        x.Clear(Cells.Of(Register.RSP));
    }

    private static void ZeroLine(Operands x)
    {
        Register pointer = x.Instruction.Code == Code.Clzerod ? Register.EAX : Register.RAX;
        long misalignment = (long)(x.Value(Cells.Of(pointer)) % CacheLine);
        x.Clear(x.Memory(Address.In(pointer, x.Instruction.MemorySegment).Plus(-misalignment), CacheLine));
    }
}

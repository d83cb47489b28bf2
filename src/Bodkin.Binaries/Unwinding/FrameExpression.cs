namespace Bodkin.Binaries;

/// <summary>
/// Evaluates the DWARF expressions that describe frames: of signals, PLT stubs and realigned stacks. None of those
/// branches, so that is not supported.
/// </summary>
internal static class FrameExpression
{
    /// <summary><c>DW_OP_*</c>.</summary>
    private enum Operation : byte
    {
        Dereference = 0x06,
        UInt8 = 0x08,
        Int8 = 0x09,
        UInt16 = 0x0A,
        Int16 = 0x0B,
        UInt32 = 0x0C,
        Int32 = 0x0D,
        Uleb = 0x10,
        Sleb = 0x11,
        Drop = 0x13,
        And = 0x1A,
        Minus = 0x1C,
        Multiply = 0x1E,
        Plus = 0x22,
        PlusConstant = 0x23,
        ShiftLeft = 0x24,
        AtLeast = 0x2A,
        Literal0 = 0x30,
        Literal31 = 0x4F,
        FirstRegister = 0x70,
        LastRegister = FirstRegister + UnwindRegisters.Count - 1,
    }

    /// <exception cref="InvalidDataException">It is damaged, or reads memory that cannot be read.</exception>
    public static ulong Evaluate(ByteReader code, ulong cfa, in UnwindRegisters registers, ReadWord read)
    {
        var stack = new Stack<ulong>([cfa]);
        while (!code.AtEnd)
        {
            var operation = (Operation)code.Byte();
            stack.Push(operation switch
            {
                >= Operation.Literal0 and <= Operation.Literal31 => (ulong)(operation - Operation.Literal0),
                >= Operation.FirstRegister and <= Operation.LastRegister =>
                    registers[operation - Operation.FirstRegister] + (ulong)code.Sleb(),
                Operation.UInt8 => code.Byte(),
                Operation.Int8 => (ulong)code.Read<sbyte>(),
                Operation.UInt16 => code.Read<ushort>(),
                Operation.Int16 => (ulong)code.Read<short>(),
                Operation.UInt32 => code.Read<uint>(),
                Operation.Int32 => (ulong)code.Read<int>(),
                Operation.Uleb => code.Uleb(),
                Operation.Sleb => (ulong)code.Sleb(),
                Operation.Dereference => Load(Pop(), read),
                Operation.PlusConstant => Pop() + code.Uleb(),
                _ => Combine(operation, top: Pop(), below: Pop()),
            });
        }

        return Pop();

        ulong Pop() => stack.TryPop(out ulong top) ? top : throw Damage.Found("an expression lacks an operand");
    }

    public static ulong Load(ulong address, ReadWord read) =>
        read(address, out ulong value) ? value : throw Damage.Found("a frame lies outside the stack");

    private static ulong Combine(Operation operation, ulong top, ulong below) => operation switch
    {
        Operation.Drop => below,
        Operation.And => below & top,
        Operation.Minus => below - top,
        Operation.Multiply => below * top,
        Operation.Plus => below + top,
        Operation.ShiftLeft => below << (int)top,
        Operation.AtLeast => (long)below >= (long)top ? 1UL : 0,
        _ => throw Damage.Found("unknown operation in .eh_frame"),
    };
}

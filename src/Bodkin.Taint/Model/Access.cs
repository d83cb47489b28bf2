using Iced.Intel;

namespace Bodkin.Taint.Model;

/// <summary>The parts of an address, in terms of the registers before its instruction.</summary>
internal readonly record struct Address(
    Register Base, long Displacement = 0, Register Index = Register.None, int Scale = 1,
    Register Segment = Register.None, bool Is32Bit = false)
{
    /// <summary>The address of an instruction's explicit memory operand.</summary>
    public static Address Of(in X86Instruction instruction)
    {
        bool is32Bit = instruction.MemoryBase.GetSize() == sizeof(uint) || instruction.MemoryIndex.IsGPR32()
            || (instruction.MemoryBase == Register.None && instruction.MemoryDisplSize == sizeof(uint));
        return new Address(
            instruction.IsIPRelativeMemoryOperand ? Register.None : instruction.MemoryBase,
            (long)instruction.MemoryDisplacement64, instruction.MemoryIndex, instruction.MemoryIndexScale,
            WithBase(instruction.MemorySegment), is32Bit);
    }

    public static Address Of(in UsedMemory memory) => new(
        memory.Base, (long)memory.Displacement, memory.Index, memory.Scale, WithBase(memory.Segment),
        memory.AddressSize == CodeSize.Code32);

    /// <summary>The address that a register holds, as for a string instruction.</summary>
    public static Address In(Register register, Register segment = Register.None) =>
        new(register, Segment: WithBase(segment), Is32Bit: register.IsGPR32());

    public Address Plus(long bytes) => this with { Displacement = Displacement + bytes };

    /// <summary>With a vector for an index, this leaves the index out.</summary>
    public ulong Evaluate(IValues values)
    {
        ulong index = Index.IsGPR() ? values.Of(Cells.Of(Index)) * (ulong)Scale : 0;
        ulong offset = values.Of(Cells.Of(Base)) + index + (ulong)Displacement;
        return (Is32Bit ? (uint)offset : offset) + (Segment == Register.None ? 0 : values.BaseOf(Segment));
    }

    private static Register WithBase(Register segment) =>
        segment is Register.FS or Register.GS ? segment : Register.None;
}

/// <summary>Memory that an instruction touches, and the cells that stand for it in its flows.</summary>
internal readonly record struct Access(Address Address, Cells Cells)
{
    public bool Holds(int word) => (uint)((word * Cells.PerWord) - Cells.Start) < Cells.Length;

    /// <summary>How far into the access one of its words begins.</summary>
    public int OffsetOf(int word) => (word * Cells.PerWord) - Cells.Start;
}

/// <summary>The program's values just before an instruction.</summary>
internal interface IValues
{
    /// <summary>Up to eight bytes of one word of a register.</summary>
    ulong Of(Cells cells);

    ulong BaseOf(Register segment);

    /// <summary>What cannot be read is zero; the instruction is about to fault.</summary>
    void Read(ulong address, Span<byte> bytes);
}

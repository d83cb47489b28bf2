using Bodkin.X86;
using Iced.Intel;
using X86Instruction = Iced.Intel.Instruction;

namespace Bodkin.Tools.Profilers.Locality;

/// <summary>The ranges that an instruction reads and writes, from Iced's facts about it.</summary>
internal sealed class Operands
{
    private readonly X86Instruction _instruction;
    private readonly InstructionInfo _facts;
    private readonly UsedRegister[] _used;
    private readonly List<ulong> _constants = [];

    public Operands(Instruction instruction)
    {
        // With the registers of the address removed, every register that Iced lists is data.
        X86Instruction bare = _instruction = instruction.Decoded;
        (bare.MemoryBase, bare.MemoryIndex) = (Register.None, Register.None);
        _facts = new InstructionInfoFactory().GetInfo(bare);
        _used = [.. _facts.GetUsedRegisters().Where(used => !used.Register.IsSegmentRegister())];
        foreach (MemoryOperand operand in instruction.MemoryOperands.Where(_ => !ArePiecemeal(instruction)))
        {
            var range = new ByteRange(RangeKind.Memory, 0, operand.Size);
            (Loaded, Stored) = (operand.IsRead ? range : Loaded, operand.IsWritten ? range : Stored);
        }
    }

    public ByteRange? Loaded { get; }

    public ByteRange? Stored { get; }

    public ulong[] Constants => [.. _constants];

    /// <summary>The numbers of the operands that are read. One that may keep its old value is among them.</summary>
    public IEnumerable<int> Read => Matching(OperandFacts.UsesOldValue);

    public IEnumerable<int> Written => Matching(OperandFacts.MayWrite);

    /// <summary>The registers that are read though no operand names them, such as those of a division.</summary>
    public IEnumerable<ByteRange> ImplicitlyRead => Implicit(OperandFacts.UsesOldValue);

    public IEnumerable<ByteRange> ImplicitlyWritten => Implicit(OperandFacts.MayWrite);

    /// <summary>All that is written and has value numbers, with the flags.</summary>
    public IEnumerable<ByteRange> AllWritten => _used.Where(used => used.Access.MayWrite())
        .Select(used => ByteRange.Of(used.Register)).Append(Stored).OfType<ByteRange>()
        .Concat(ByteRange.Of(_instruction.RflagsModified));

    /// <summary>Whether all that it uses has value numbers, and it writes no memory that it does not name.</summary>
    public bool AreFollowed => _used.All(used => ByteRange.Of(used.Register) is not null)
        && Read.All(operand => Source(operand) is not null)
        && Written.All(operand => Target(operand) is not null)
        && (Stored is null || Written.Any(operand => Target(operand) == Stored));

    public bool HasVector => _used.Any(used => used.Register.IsVectorRegister());

    /// <summary>
    /// Whether a mask or a vector of indexes decides which memory an instruction touches. That memory is then not
    /// followed.
    /// </summary>
    public static bool ArePiecemeal(Instruction instruction) =>
        instruction.MemoryOperands.Any(operand => operand.IsMasked || operand.IsScattered);

    public ByteRange? Source(int operand) => _instruction.GetOpKind(operand) switch
    {
        OpKind.Register => ByteRange.Of(_instruction.GetOpRegister(operand)),
        OpKind.Memory => Loaded,
        OpKind.Immediate8 or OpKind.Immediate8_2nd => Immediate(operand, sizeof(byte)),
        OpKind.Immediate16 or OpKind.Immediate8to16 => Immediate(operand, sizeof(ushort)),
        OpKind.Immediate32 or OpKind.Immediate8to32 => Immediate(operand, sizeof(uint)),
        OpKind.Immediate64 or OpKind.Immediate8to64 or OpKind.Immediate32to64 => Immediate(operand, sizeof(ulong)),
        _ => null,
    };

    public ByteRange? Target(int operand) => _instruction.GetOpKind(operand) == OpKind.Register
        ? ByteRange.Of(_instruction.GetOpRegister(operand))
        : Stored;

    public ByteRange Constant(ulong value, int size)
    {
        _constants.AddRange(Enumerable.Range(0, size).Select(i => ValueNumbers.OfByte((byte)(value >> (8 * i)))));
        return new ByteRange(RangeKind.Constant, _constants.Count - size, size);
    }

    private ByteRange Immediate(int operand, int size) => Constant(_instruction.GetImmediate(operand), size);

    private IEnumerable<int> Matching(Func<OpAccess, bool> counts) =>
        Enumerable.Range(0, _instruction.OpCount).Where(operand => counts(_facts.GetOpAccess(operand)));

    // Iced lists a register once for each use, and those that operands name first.
    private IEnumerable<ByteRange> Implicit(Func<OpAccess, bool> counts)
    {
        List<Register> named =
            [.. Matching(counts).Select(operand => _instruction.GetOpRegister(operand).GetFullRegister())];
        foreach (UsedRegister used in _used)
        {
            if (counts(used.Access) && !named.Remove(used.Register.GetFullRegister()))
            {
                yield return ByteRange.Of(used.Register)!.Value;
            }
        }
    }
}

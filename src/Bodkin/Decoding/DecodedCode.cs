using Bodkin.Calls;
using Bodkin.Machine;
using Bodkin.Memory;
using Iced.Intel;

namespace Bodkin.Decoding;

internal struct DecodedInstruction
{
    public X86Instruction Instruction;
    public Rule Rule;
    public bool IsUnsteppable;

    /// <summary>Where in the instruction its RIP-relative displacement is.</summary>
    public byte DisplacementOffset;

    public readonly bool HasFallThrough => !Rule.EndsTrace();

    public readonly bool IsIndirect => Rule is Rule.IndirectJump or Rule.IndirectCall or Rule.Return;

    public readonly bool IsDirect => Rule is Rule.ConditionalJump or Rule.OneWayJump or Rule.Jump or Rule.Call;
}

/// <summary>
/// Contiguous guest code in blocks, with what the tool wants done there: the trace that is being translated, or a whole
/// routine. One object serves for all traces, so that translating allocates nothing.
/// </summary>
internal sealed class DecodedCode(int maxInstructions, int maxBytes)
{
    private readonly DecodedInstruction[] _instructions = new DecodedInstruction[maxInstructions];
    private readonly (int First, int TargetVersion)[] _blocks = new (int, int)[maxInstructions + 1];

    [ThreadStatic]
    private static OperandCache? s_operands;

    /// <summary>A copy of the guest's code, so that another thread's writes cannot tear it.</summary>
    public byte[] Bytes { get; } = new byte[maxBytes];

    public CallPlan Calls { get; } = new(maxInstructions);

    /// <summary>How the API finds the rest of the tool: a routine's image, or a trace's session.</summary>
    public object? Owner { get; set; }

    public ulong Address { get; private set; }

    public int Version { get; private set; }

    public CodeGuard Guard { get; private set; }

    public int InstructionCount { get; private set; }

    public int BlockCount { get; private set; }

    public AddressRange Range => RangeOf(0, InstructionCount);

    public ref DecodedInstruction this[int index] => ref _instructions[index];

    public void Start(ulong address, int version, CodeGuard guard)
    {
        (Address, Version, Guard, InstructionCount, BlockCount) = (address, version, guard, 0, 0);
        Calls.Clear();
    }

    /// <summary>Adds the instruction that was decoded into the next free slot.</summary>
    public void Accept() => InstructionCount++;

    public void EndBlock()
    {
        if (InstructionCount > _blocks[BlockCount].First)
        {
            _blocks[BlockCount].TargetVersion = Version;
            _blocks[++BlockCount].First = InstructionCount;
        }
    }

    /// <summary>The indices of a block's first instruction, and of the one after its last.</summary>
    public (int First, int End) Block(int block) => (_blocks[block].First, _blocks[block + 1].First);

    /// <summary>The version of the traces that a block leads to.</summary>
    public ref int TargetVersion(int block) => ref _blocks[block].TargetVersion;

    public AddressRange RangeOf(int first, int end) =>
        new(this[first].Instruction.IP, this[end - 1].Instruction.NextIP);

    public ReadOnlySpan<byte> BytesOf(AddressRange range) =>
        Bytes.AsSpan((int)(range.Start - Address), (int)range.Size);

    public ReadOnlySpan<byte> BytesOf(in X86Instruction instruction) =>
        Bytes.AsSpan((int)(instruction.IP - Address), instruction.Length);

    /// <summary>The memory that an instruction touches, reads first. The span is good until the next call.</summary>
    public ReadOnlySpan<UsedMemory> MemoryOf(int index) => (s_operands ??= new()).Of(this[index].Instruction);

    public bool WritesMemory(int index)
    {
        bool writes = false;
        foreach (UsedMemory operand in MemoryOf(index))
        {
            writes |= operand.Access.Writes();
        }

        return writes;
    }

    private sealed class OperandCache
    {
        // The worst case is the enter instruction, which can copy 31 frame pointers.
        private readonly UsedMemory[] _operands = new UsedMemory[64];
        private readonly InstructionInfoFactory _facts = new();
        private X86Instruction _instruction;
        private int _count;

        public ReadOnlySpan<UsedMemory> Of(in X86Instruction instruction)
        {
            if (!X86Instruction.EqualsAllBits(instruction, _instruction))
            {
                (_instruction, _count) = (instruction, 0);
                ref readonly InstructionInfo info =
                    ref _facts.GetInfo(instruction, InstructionInfoOptions.NoRegisterUsage);
                Add(info, reads: true);
                Add(info, reads: false);
            }

            return _operands.AsSpan(0, _count);
        }

        private void Add(in InstructionInfo info, bool reads)
        {
            foreach (UsedMemory operand in info.GetUsedMemory())
            {
                if (operand.Access.Reads() == reads)
                {
                    _operands[_count++] = operand;
                }
            }
        }
    }
}

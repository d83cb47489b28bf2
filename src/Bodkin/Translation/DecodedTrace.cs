using Bodkin.Calls;
using Bodkin.Memory;

namespace Bodkin.Translation;

internal struct DecodedInstruction
{
    public X86Instruction Instruction;
    public Rule Rule;
    public bool IsUnsteppable;

    /// <summary>Where in the instruction its RIP-relative displacement is.</summary>
    public byte DisplacementOffset;

    public readonly bool HasFallThrough => !Rule.EndsTrace();
}

/// <summary>
/// The trace that is being translated: contiguous guest code with one entry, and an exit at the end of each block.
/// One object serves for all traces, so that translating allocates nothing.
/// </summary>
internal sealed class DecodedTrace
{
    public const int MaxInstructions = 128;
    public const int MaxBlocks = 8;
    public const int MaxBytes = 512;

    private readonly DecodedInstruction[] _instructions = new DecodedInstruction[MaxInstructions];
    private readonly int[] _blockStarts = new int[MaxBlocks + 1];

    /// <summary>A copy of the guest's code, so that another thread's writes cannot tear it.</summary>
    public byte[] Bytes { get; } = new byte[MaxBytes];

    public CallPlan Calls { get; } = new(MaxInstructions);

    /// <summary>Changes once the tool is done with a trace, so that a stale reference to it can be told.</summary>
    public int Stamp { get; private set; }

    public ulong Address { get; private set; }

    public CodeGuard Guard { get; private set; }

    public int InstructionCount { get; private set; }

    public int BlockCount { get; private set; }

    public AddressRange Range => RangeOf(0, InstructionCount);

    public ref DecodedInstruction this[int index] => ref _instructions[index];

    public void Start(ulong address, CodeGuard guard)
    {
        (Address, Guard, InstructionCount, BlockCount) = (address, guard, 0, 0);
        Calls.Clear();
    }

    /// <summary>Takes in the instruction that was decoded into the next free place.</summary>
    public void Accept() => InstructionCount++;

    public void EndBlock()
    {
        if (InstructionCount > _blockStarts[BlockCount])
        {
            _blockStarts[++BlockCount] = InstructionCount;
        }
    }

    public void Seal() => Stamp++;

    /// <summary>The indices of a block's first instruction, and of the one after its last.</summary>
    public (int First, int End) Block(int block) => (_blockStarts[block], _blockStarts[block + 1]);

    public AddressRange RangeOf(int first, int end) => new(this[first].Instruction.IP, this[end - 1].Instruction.NextIP);

    public ReadOnlySpan<byte> BytesOf(AddressRange range) => Bytes.AsSpan((int)(range.Start - Address), (int)range.Size);

    public ReadOnlySpan<byte> BytesOf(in X86Instruction instruction) =>
        Bytes.AsSpan((int)(instruction.IP - Address), instruction.Length);
}

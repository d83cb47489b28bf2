using Bodkin.Decoding;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin;

/// <summary>
/// One of the program's instructions. Its <see cref="Address"/> can be read at any time; the rest, if it is a trace's,
/// during the callback that receives it.
/// </summary>
public readonly partial struct Instruction
{
    private static readonly string?[] s_mnemonics = new string?[ushort.MaxValue / 16];

    private readonly CodeView _view;
    private readonly int _index;

    internal Instruction(CodeView view, int index) =>
        (_view, _index, Address) = (view, index, view.Code[index].Instruction.IP);

    /// <summary>Where it is in the program.</summary>
    public ulong Address { get; }

    /// <summary>Where the instruction after it is.</summary>
    public ulong NextAddress => Decoded.NextIP;

    /// <summary>Its length in bytes.</summary>
    public int Size => Decoded.Length;

    /// <summary>Its encoding.</summary>
    public ReadOnlySpan<byte> Bytes => _view.Code.BytesOf(Decoded);

    /// <summary>The instruction as the Iced library describes it: operands, prefixes, encoding and all else.</summary>
    public ref readonly X86Instruction Decoded => ref Entry.Instruction;

    /// <summary>A small number for its <see cref="Mnemonic"/>.</summary>
    public int Opcode => (int)Decoded.Mnemonic;

    /// <summary>Its name in upper case, such as <c>MOV</c>.</summary>
    public string Mnemonic => s_mnemonics[Opcode] ??= Decoded.Mnemonic.ToString().ToUpperInvariant();

    /// <summary>
    /// The processor feature that it needs, such as <c>AVX2</c>; <c>BASE</c> for the basic integer set.
    /// </summary>
    public string Extension => Decoded.CpuidFeatures[^1] is var feature
        && (feature == CpuidFeature.X64 || feature.ToString().StartsWith("INTEL", StringComparison.Ordinal))
            ? "BASE"
            : feature.ToString();

    /// <summary>The image that holds it.</summary>
    public Image? Image => _view.Code.Owner as Image ?? _view.Session!.Images.Find(Address);

    /// <summary>The routine that holds it.</summary>
    public Routine? Routine => Image?.FindRoutine(Address);

    /// <summary>Where in the source it comes from.</summary>
    public SourceLine? SourceLine => Image?.FindSourceLine(Address);

    /// <summary>Whether it is a jump, call or return.</summary>
    public bool IsControlFlow => IsDirect || IsIndirect;

    /// <summary>Whether it is a jump, conditional or not.</summary>
    public bool IsBranch => IsConditionalBranch || Entry.Rule is Rule.Jump or Rule.IndirectJump;

    /// <summary>Whether it is a jump that may fall through.</summary>
    public bool IsConditionalBranch => Entry.Rule is Rule.ConditionalJump or Rule.OneWayJump;

    /// <summary>Whether it is a call.</summary>
    public bool IsCall => Entry.Rule is Rule.Call or Rule.IndirectCall;

    /// <summary>Whether it is a return.</summary>
    public bool IsReturn => Entry.Rule == Rule.Return;

    /// <summary>Whether it is <c>syscall</c>.</summary>
    public bool IsSystemCall => Entry.Rule == Rule.SystemCall;

    /// <summary>Whether it is a jump or call whose target is part of the instruction.</summary>
    public bool IsDirect => Entry.IsDirect;

    /// <summary>Whether it is a jump, call or return whose target is in a register or in memory.</summary>
    public bool IsIndirect => Entry.IsIndirect;

    /// <summary>Where a direct jump or call leads.</summary>
    /// <exception cref="InvalidOperationException">It is not one.</exception>
    public ulong DirectTarget => IsDirect ? Decoded.NearBranchTarget : throw Lacks("direct target");

    /// <summary>
    /// Whether the next instruction can run next, without a branch. Calls and system calls have none.
    /// </summary>
    public bool HasFallThrough => Entry.HasFallThrough;

    /// <summary>Whether it is a string instruction with a REP prefix.</summary>
    public bool IsRepeated => Decoded.IsRepeated();

    /// <summary>Whether it may do nothing: a conditional move, or a repeated instruction.</summary>
    public bool IsPredicated => IsRepeated || Decoded.MoveCondition() != ConditionCode.None;

    /// <summary>Whether it reads and writes memory in one atomic step.</summary>
    public bool IsAtomic => Decoded.HasLockPrefix || (Decoded.Mnemonic == Iced.Intel.Mnemonic.Xchg && WritesMemory);

    /// <summary>Whether it is a prefetch. That has an <see cref="ExplicitAddress"/>, but accesses no memory.</summary>
    public bool IsPrefetch => Mnemonic.StartsWith("PREFETCH", StringComparison.Ordinal);

    /// <summary>Whether it is a no-op.</summary>
    public bool IsNop => Decoded.Mnemonic is Iced.Intel.Mnemonic.Nop or Iced.Intel.Mnemonic.Reservednop;

    /// <summary>
    /// Whether it may fault, trap or branch. If not, it runs to its end on this processor whatever its operands hold.
    /// </summary>
    public bool MayFault => Decoded.MayFault();

    /// <summary>Whether it reads memory.</summary>
    public bool ReadsMemory => _view.Code.MemoryOf(_index) is [UsedMemory first, ..] && first.Access.Reads();

    /// <summary>Whether it writes memory.</summary>
    public bool WritesMemory => _view.Code.WritesMemory(_index);

    /// <summary>
    /// The memory that it touches, the stack included, reads first. A read-modify-write is one operand.
    /// </summary>
    public MemoryOperandList MemoryOperands => new(_view, _index);

    /// <summary>The whole registers that it reads, implicitly too.</summary>
    public IReadOnlyList<Reg> RegistersRead => UsedRegisters(InstructionFacts.Reads, Decoded.RflagsRead);

    /// <summary>The whole registers that it writes, implicitly too.</summary>
    public IReadOnlyList<Reg> RegistersWritten => UsedRegisters(InstructionFacts.Writes, Decoded.RflagsModified);

    private ref DecodedInstruction Entry => ref _view.Code[_index];

    /// <summary>The disassembly, in Intel's syntax.</summary>
    public override string ToString() => Disassembly.Format(Decoded);

    private InvalidOperationException Lacks(string what) => new($"'{this}' at 0x{Address:x} has no {what}.");

    private Reg[] UsedRegisters(Func<OpAccess, bool> counts, RflagsBits flags)
    {
        SortedSet<Reg> registers = flags == RflagsBits.None ? [] : [Reg.Flags];
        foreach (UsedRegister used in new InstructionInfoFactory().GetInfo(Decoded).GetUsedRegisters())
        {
            if (counts(used.Access))
            {
                registers.Add(used.Register.ToReg());
            }
        }

        return [.. registers];
    }
}

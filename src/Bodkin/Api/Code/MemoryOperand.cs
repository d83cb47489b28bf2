using Bodkin.Calls;
using Bodkin.Decoding;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin;

/// <summary>Memory that an instruction touches. It is valid as long as that <see cref="Instruction"/>.</summary>
public readonly struct MemoryOperand
{
    private readonly CodeView _view;
    private readonly int _instruction;
    private readonly int _index;
    private readonly UsedMemory _memory;

    internal MemoryOperand(CodeView view, int instruction, int index)
    {
        (_view, _instruction, _index, _memory) = (view, instruction, index, view.Code.MemoryOf(instruction)[index]);
        Size = AccessPattern.SizeOf(Owner, _memory);
    }

    /// <summary>
    /// Its size in bytes: one element's if repeated, gathered or scattered; the maximum for <c>xsave</c>.
    /// </summary>
    public int Size { get; }

    /// <summary>Whether it is read.</summary>
    public bool IsRead => _memory.Access.Reads();

    /// <summary>Whether it is written.</summary>
    public bool IsWritten => _memory.Access.Writes();

    /// <summary>Whether its address is based on <c>rsp</c> or <c>rbp</c>.</summary>
    public bool IsStack => Base is Reg.Rsp or Reg.Rbp;

    /// <summary>Whether its address is relative to the instruction's.</summary>
    public bool IsIpRelative => Owner.IsIPRelativeMemoryOperand && _memory.Base == Register.None;

    /// <summary>
    /// Whether it is a gather's or a scatter's, whose addresses <see cref="Instruction.MemoryAccesses"/> gives.
    /// </summary>
    public bool IsScattered => _memory.VsibSize != 0;

    /// <summary>Whether a mask may keep some of its elements from being touched.</summary>
    public bool IsMasked => AccessPattern.IsMasked(Owner);

    /// <summary>Whether <see cref="Rewrite"/> works: the operand is not implicit, scattered or a branch's.</summary>
    // The only instructions with both kinds of operand push their explicit one, or pop into it.
    public bool CanRewrite => Owner.HasOperand(OpKind.Memory) && Owner.Code != Code.Xlat_m8
        && Owner.BitOffset() == Register.None
        && (!Owner.IsStackInstruction || IsWritten == (Owner.Mnemonic == Mnemonic.Pop))
        && !IsScattered && _view.Code[_instruction].Rule is Rule.Copy or Rule.Operand;

    /// <summary>The base register of its address.</summary>
    public Reg Base => IsIpRelative ? Reg.Rip : _memory.Base.ToReg();

    /// <summary>The index register of its address.</summary>
    public Reg Index => _memory.Index.ToReg();

    /// <summary>What the index is multiplied by.</summary>
    public int Scale => _memory.Scale;

    /// <summary>The constant in its address.</summary>
    public long Displacement => (long)(_memory.Displacement - (IsIpRelative ? Owner.NextIP : 0));

    /// <summary>Before the instruction: its address, with the base of <c>fs</c> or <c>gs</c> added.</summary>
    /// <exception cref="InvalidOperationException">It <see cref="IsScattered"/>.</exception>
    public Arg<ulong> Address => !IsScattered ? new(ArgumentKind.MemoryAddress, (ulong)_index, Owner.IP)
        : throw new InvalidOperationException(
            $"'{Disassembly.Format(Owner)}' has many addresses; pass its MemoryAccesses.");

    private ref X86Instruction Owner => ref _view.Code[_instruction].Instruction;

    /// <summary>
    /// Before the instruction: its value, as the most of 8, 4, 2 or 1 bytes that fit from an offset. If they cannot be
    /// read, the program faults as it was about to.
    /// </summary>
    /// <param name="offset">Where in the operand they start.</param>
    /// <exception cref="InvalidOperationException">It is scattered or masked, so reading it is not safe.</exception>
    public Arg<ulong> Value(int offset = 0)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)offset, (uint)Size, nameof(offset));
        var part = new OperandPart((byte)_index, (byte)(1 << int.Log2(Math.Min(Size - offset, sizeof(ulong)))), offset);
        return !IsScattered && !IsMasked ? new(ArgumentKind.MemoryValue, part.Packed, Owner.IP)
            : throw new InvalidOperationException($"'{Disassembly.Format(Owner)}' may touch only some of its operand.");
    }

    /// <summary>Makes the instruction use another address, which is worked out after the calls before it.</summary>
    /// <param name="address">Usually the <see cref="PerThread{T}.Value"/> that one of those calls has set.</param>
    /// <exception cref="InvalidOperationException"><see cref="CanRewrite"/> is false.</exception>
    public void Rewrite(Arg<ulong> address)
    {
        if (!CanRewrite)
        {
            throw new InvalidOperationException(
                $"That operand of '{Disassembly.Format(Owner)}' cannot be rewritten: " +
                "it is implicit, scattered or a branch's.");
        }

        CallSite site = _view.Site(_instruction, CallPoint.Instead);
        site.Insert(InsertionKind.RewriteOperand, site.Keep(null, [address]));
    }
}

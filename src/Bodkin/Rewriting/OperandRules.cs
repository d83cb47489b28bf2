using Bodkin.Cache;
using Bodkin.Decoding;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Rewriting;

/// <summary>
/// Rewrites the operands that mean something else in the cache: <c>rip</c> has moved, <c>fs</c> is the host's and
/// <c>gs</c> the engine's. No rule changes the flags, or anything but spilled registers before the guest's access.
/// </summary>
internal sealed partial class OperandRules(TraceOutput output)
{
    // Registers that need no REX prefix come first, since an instruction that uses ah cannot have one.
    private static readonly Register[] s_scratchChoices =
        [Register.RSI, Register.RDI, Register.RBX, Register.RDX, Register.RCX, Register.RAX, Register.R8, Register.R9];

    private readonly InstructionInfoFactory _facts = new();

    private Emitter Out => output.Code;

    public bool NeedsOnlyDisplacement(in X86Instruction instruction) =>
        instruction.MemoryBase == Register.RIP && !instruction.IsSegmented()
        && Emitter.Reaches(Out.Position, instruction.IPRelativeMemoryAddress)
        && Emitter.Reaches(Out.Position + (2 * GuestMemory.MaxInstructionLength), instruction.IPRelativeMemoryAddress);

    public void Write(in DecodedInstruction decoded, ReadOnlySpan<byte> bytes)
    {
        ref readonly X86Instruction instruction = ref decoded.Instruction;
        if (NeedsOnlyDisplacement(instruction))
        {
            //   op [rip + old]    =>    op [rip + new]
            output.MapAs(CodeKind.Copied);
            ulong displacement = Out.Position + decoded.DisplacementOffset;
            Out.Copy(bytes);
            Out.Overwrite(displacement, (int)(instruction.IPRelativeMemoryAddress - Out.Position));
        }
        else if (instruction.IsStringInstruction)
        {
            OffsetStringSource(instruction);
        }
        else if (instruction.Code == Code.Xlat_m8 || !instruction.HasOperand(OpKind.Memory))
        {
            OffsetImplicitAddress(instruction);
        }
        else
        {
            Readdress(instruction, alreadySpilled: default);
        }
    }

    //   rdfsbase reg    =>    mov reg, gs:[fs base]
    //   wrfsbase reg    =>    mov gs:[fs base], reg
    public void SegmentBase(in X86Instruction instruction)
    {
        output.MapAs(CodeKind.Rewritten);
        Slot slot = instruction.Mnemonic is Mnemonic.Rdfsbase or Mnemonic.Wrfsbase ? Slot.FsBase : Slot.GsBase;
        Register register = instruction.Op0Register;
        if (instruction.Mnemonic is Mnemonic.Rdfsbase or Mnemonic.Rdgsbase)
        {
            Out.Emit(X86Instruction.Create(
                register.IsGPR64() ? Code.Mov_r64_rm64 : Code.Mov_r32_rm32, register, slot.Operand));
        }
        else if (register.IsGPR64())
        {
            Out.Emit(X86Instruction.Create(Code.Mov_rm64_r64, slot.Operand, register));
        }
        else
        {
            Out.Emit(X86Instruction.Create(Code.Mov_rm32_r32, slot.Operand, register));
            Out.Emit(X86Instruction.Create(Code.Mov_rm32_imm32, slot.High.Operand, 0));
        }
    }

    public RegisterSet RegistersOf(in X86Instruction instruction)
    {
        RegisterSet set = default;
        foreach (var used in _facts.GetInfo(instruction, InstructionInfoOptions.NoMemoryUsage).GetUsedRegisters())
        {
            set += used.Register;
        }

        return set;
    }

    //   op [anything]    =>    mov s, gs:[the tool's address]
    //                          op  [s]
    public void Redirect(X86Instruction instruction, Slot address)
    {
        RegisterSet taken = RegistersOf(instruction);
        Register scratch = Choose(ref taken);
        output.MapAs(CodeKind.Rewritten, RegisterSet.Of(scratch));
        output.Registers.SpillForRule(scratch);
        Out.Load(scratch, address);
        instruction.Code = WithModRm(instruction.Code);
        instruction.SetAddress(scratch, Register.None, 1, 0);
        Out.Emit(instruction);
        Out.Reload(scratch);
    }

    /// <summary>Computes the address of a memory operand through scratch registers.</summary>
    public void Readdress(X86Instruction instruction, RegisterSet alreadySpilled)
    {
        RegisterSet taken = alreadySpilled | RegistersOf(instruction);
        bool isSegmented = instruction.IsSegmented();
        bool needsOffset = !isSegmented || !CanAddSegmentDirectly(instruction);
        Register segment = isSegmented ? Choose(ref taken) : Register.None;
        Register offset = needsOffset ? Choose(ref taken) : Register.None;
        RegisterSet scratch = RegisterSet.Of(segment) + offset;

        output.MapAs(CodeKind.Rewritten, alreadySpilled + segment + offset);
        foreach (Register register in scratch)
        {
            output.Registers.SpillForRule(register);
        }

        if (isSegmented)
        {
            LoadSegmentBase(segment, instruction);
        }

        if (needsOffset)
        {
            UseOffsetRegister(ref instruction, offset, segment);
        }
        else
        {
            AddSegment(ref instruction, segment);
        }

        Out.Emit(instruction);
        foreach (Register register in scratch)
        {
            Out.Reload(register);
        }
    }

    // An address that wraps at 32 bits, or has no room for a base, must be computed separately.
    private static bool CanAddSegmentDirectly(in X86Instruction instruction) =>
        !instruction.IsIPRelativeMemoryOperand && !instruction.HasNarrowAddress()
            && WithModRm(instruction.Code) == instruction.Code;

    // mov has forms for the accumulator that hold nothing but an address.
    private static Code WithModRm(Code code) => code switch
    {
        Code.Mov_AL_moffs8 => Code.Mov_r8_rm8,
        Code.Mov_AX_moffs16 => Code.Mov_r16_rm16,
        Code.Mov_EAX_moffs32 => Code.Mov_r32_rm32,
        Code.Mov_RAX_moffs64 => Code.Mov_r64_rm64,
        Code.Mov_moffs8_AL => Code.Mov_rm8_r8,
        Code.Mov_moffs16_AX => Code.Mov_rm16_r16,
        Code.Mov_moffs32_EAX => Code.Mov_rm32_r32,
        Code.Mov_moffs64_RAX => Code.Mov_rm64_r64,
        _ => code,
    };

    // pop works out its address after it has moved the stack pointer.
    private static int PoppedFirst(in X86Instruction instruction) =>
        instruction.Mnemonic == Mnemonic.Pop && instruction.MemoryBase is Register.RSP or Register.ESP
            ? instruction.StackPointerIncrement
            : 0;

    private static Register Choose(ref RegisterSet taken)
    {
        int choice = 0;
        while (taken.Contains(s_scratchChoices[choice]))
        {
            choice++;
        }

        taken += s_scratchChoices[choice];
        return s_scratchChoices[choice];
    }

    private void LoadSegmentBase(Register into, in X86Instruction instruction) =>
        Out.Load(into, instruction.SegmentPrefix == Register.FS ? Slot.FsBase : Slot.GsBase);

    private void Add(Register sum, Register other, int constant = 0) =>
        Out.Emit(X86Instruction.Create(Code.Lea_r64_m, sum, new X86Operand(other, sum, 1, constant, 1)));

    //   op fs:[base + disp]             =>    mov s, gs:[fs base]
    //                                         op  [base + s + disp]
    //
    //   op fs:[base + index*n + disp]   =>    mov s, gs:[fs base]
    //                                         lea s, [base + s]
    //                                         op  [s + index*n + disp]
    private void AddSegment(ref X86Instruction instruction, Register segment)
    {
        (Register @base, Register index) = (instruction.MemoryBase.GetFullRegister(), instruction.MemoryIndex);
        long displacement = (int)instruction.MemoryDisplacement32;
        if (@base != Register.None && index == Register.None)
        {
            instruction.SetAddress(@base, segment, 1, displacement);
            return;
        }

        if (@base != Register.None)
        {
            Add(segment, @base, PoppedFirst(instruction));
        }

        instruction.SetAddress(segment, index, instruction.MemoryIndexScale, displacement);
    }

    //   op [rip + far]         =>    mov o, address
    //                                op  [o]
    //
    //   op fs:[eax + disp]     =>    mov s, gs:[fs base]
    //                                lea o32, [eax + disp]
    //                                op  [o + s]
    private void UseOffsetRegister(ref X86Instruction instruction, Register offset, Register segment)
    {
        // A gather keeps its vector of indices, whose sums then do not wrap as they should at 4 GB.
        (Register vector, int scale) = instruction.IsVsib
            ? (instruction.MemoryIndex, instruction.MemoryIndexScale)
            : default;
        if (vector != Register.None)
        {
            (instruction.MemoryIndex, instruction.MemoryIndexScale) = (Register.None, 1);
        }

        if (instruction.IsIPRelativeMemoryOperand || (instruction.MemoryBase, instruction.MemoryIndex) == default)
        {
            ulong address = instruction.HasNarrowAddress()
                ? instruction.MemoryDisplacement32
                : instruction.MemoryDisplacement64;
            Out.Set(offset, address);
        }
        else
        {
            X86Instruction lea =
                X86Instruction.Create(Code.Lea_r32_m, offset.GetFullRegister32(), instruction.Address());
            lea.MemoryDisplacement32 += (uint)PoppedFirst(instruction);
            lea.MemoryDisplSize = sizeof(uint);
            Out.Emit(lea);
        }

        instruction.Code = WithModRm(instruction.Code);
        instruction.SetAddress(offset, segment, 1, 0);
        if (vector != Register.None)
        {
            Add(offset, segment);
            instruction.SetAddress(offset, vector, scale, 0);
        }
    }
}

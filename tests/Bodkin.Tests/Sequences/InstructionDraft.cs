using System.Numerics;
using CsCheck;
using Iced.Intel;

namespace Bodkin.Tests.Sequences;

/// <summary>
/// An instruction with random operands, and the instructions before it that aim its memory operands into the slot's
/// windows. Choices are made blindly; a draft that cannot be encoded, or would stray, is thrown away.
/// </summary>
internal sealed class InstructionDraft
{
    private const int Attempts = 2000;
    private const int CacheLine = 64;
    private const int MaxRepeats = 8;
    private const int VectorIndexBits = 3;

    private readonly Slot slot;
    private readonly PCG random;
    private readonly Dictionary<Register, ulong> known = [];
    private readonly bool isAddress32;
    private Instruction? vectorIndexSetUp;
    private Instruction instruction;

    private InstructionDraft(Code code, Slot slot, PCG random)
    {
        this.slot = slot;
        this.random = random;
        instruction.Code = code;
        instruction.CodeSize = CodeSize.Code64;
        isAddress32 = random.OneIn(5);
    }

    public Instruction Instruction => instruction;

    /// <summary>The linear address of the explicit memory operand, if there is one.</summary>
    public ulong? Target { get; private set; }

    public IEnumerable<Instruction> SetUp =>
    [
        .. known.Select(pair => Instruction.Create(Code.Mov_r64_imm64, pair.Key, pair.Value)),
        .. vectorIndexSetUp is { } shift ? [shift] : Array.Empty<Instruction>(),
    ];

    private Register AddressRegisters => isAddress32 ? Register.EAX : Register.RAX;

    public static InstructionDraft Choose(Code code, Slot slot, PCG random, Func<InstructionDraft, bool>? accept = null)
    {
        // Decided once, or the forms that are easier to get right would crowd out the others.
        var prefersMemory = !random.OneIn(5);
        for (var attempt = 0; attempt < Attempts; attempt++)
        {
            var draft = new InstructionDraft(code, slot, random);
            if (draft.TryFill(prefersMemory) && draft.IsEncodable() && draft.StaysInWindows()
                && accept?.Invoke(draft) != false)
            {
                return draft;
            }
        }

        throw new InvalidOperationException($"The generator finds no operands for {code}.");
    }

    private bool TryFill(bool prefersMemory)
    {
        var opcode = instruction.OpCode;
        instruction.SegmentPrefix = random.Pick(Register.None, Register.None, Register.FS, Register.GS);
        var kinds = opcode.Operands();
        int? memoryOperand = null;
        foreach (var (operand, kind) in kinds.Index())
        {
            var (first, count) = OperandKinds.Registers(kind, opcode.Encoding);
            if (OperandKinds.AllowsMemory(kind) && (prefersMemory || count == 0))
            {
                instruction.SetOpKind(operand, OpKind.Memory);
                memoryOperand = operand;
            }
            else if (count > 0)
            {
                instruction.SetOpKind(operand, OpKind.Register);
                instruction.SetOpRegister(operand, first + random.Below(count));
            }
            else if (OperandKinds.Immediate(kind) is { } immediate)
            {
                var isSecond = operand > 0 && OperandKinds.Immediate(kinds[operand - 1]) is not null;
                instruction.SetOpKind(operand, isSecond ? OpKind.Immediate8_2nd : immediate);
                instruction.SetImmediate(operand, kind == OpCodeOperandKind.imm8_const_1 ? 1 : random.Next64());
            }
            else
            {
                FillImplicitAddress(operand, kind);
            }
        }

        ChoosePrefixes(opcode, hasMemory: memoryOperand is not null);
        TameImplicitInputs(hasMemory: memoryOperand is not null);
        return memoryOperand is not { } index || TryFillMemory(kinds[index]);
    }

    private void FillImplicitAddress(int operand, OpCodeOperandKind kind)
    {
        var segmentBase = slot.SegmentBase(instruction.SegmentPrefix);
        var address = slot.ChooseAddress(random, alignment: 16);
        switch (kind)
        {
            case OpCodeOperandKind.seg_rSI:
                instruction.SetOpKind(operand, isAddress32 ? OpKind.MemorySegESI : OpKind.MemorySegRSI);
                SetAddressRegister(Register.RSI, address - segmentBase);
                break;
            case OpCodeOperandKind.seg_rDI:
                instruction.SetOpKind(operand, isAddress32 ? OpKind.MemorySegEDI : OpKind.MemorySegRDI);
                SetAddressRegister(Register.RDI, address - segmentBase);
                break;
            case OpCodeOperandKind.es_rDI:
                instruction.SetOpKind(operand, isAddress32 ? OpKind.MemoryESEDI : OpKind.MemoryESRDI);
                SetAddressRegister(Register.RDI, address);
                break;
            case OpCodeOperandKind.seg_rBX_al:
                instruction.SetOpKind(operand, OpKind.Memory);
                instruction.MemoryBase = isAddress32 ? Register.EBX : Register.RBX;
                instruction.MemoryIndex = Register.AL;
                known[Register.RAX] = random.Next64();
                SetAddressRegister(Register.RBX, address - segmentBase - (byte)known[Register.RAX]);
                break;
            default:
                throw new NotSupportedException($"The generator does not know the {kind} of {instruction.Code}.");
        }
    }

    private void ChoosePrefixes(OpCodeInfo opcode, bool hasMemory)
    {
        instruction.HasLockPrefix = opcode.CanUseLockPrefix && hasMemory && random.OneIn(3);
        if (instruction.IsStringInstruction && !random.OneIn(3))
        {
            instruction.HasRepnePrefix = opcode.CanUseRepnePrefix && random.OneIn(2);
            instruction.HasRepPrefix = !instruction.HasRepnePrefix;
            SetAddressRegister(Register.RCX, random.Next(MaxRepeats + 1));
        }

        if (opcode.RequireOpMaskRegister || (opcode.CanUseOpMaskRegister && random.OneIn(2)))
        {
            instruction.OpMask = Register.K1 + random.Below(7);
            instruction.ZeroingMasking =
                opcode.CanUseZeroingMasking && instruction.Op0Kind == OpKind.Register && random.OneIn(2);
        }

        instruction.IsBroadcast = opcode.CanBroadcast && hasMemory && random.OneIn(3);
        if (opcode.CanUseRoundingControl && !hasMemory)
        {
            instruction.RoundingControl = random.Pick(Enum.GetValues<RoundingControl>());
        }
    }

    /// <summary>With random values in these, the instruction would stray or nearly always fault.</summary>
    private void TameImplicitInputs(bool hasMemory)
    {
        if (instruction.IsStackInstruction)
        {
            known[Register.RSP] = slot.ChooseAddress(random, sizeof(ulong));
        }

        switch (instruction.Mnemonic)
        {
            case Mnemonic.Enter:
                instruction.Immediate16 = (ushort)random.Next(CacheLine);
                instruction.Immediate8_2nd = (byte)random.Next(4);
                known[Register.RBP] = slot.ChooseAddress(random, sizeof(ulong));
                break;
            case Mnemonic.Leave:
                known[Register.RBP] = slot.ChooseAddress(random, sizeof(ulong));
                break;
            case Mnemonic.Bt or Mnemonic.Bts or Mnemonic.Btr or Mnemonic.Btc
                when hasMemory && instruction.Op1Kind == OpKind.Register:
                known[instruction.Op1Register.GetFullRegister()] = random.Next(512) - 256UL;
                break;
            case Mnemonic.Div or Mnemonic.Idiv when !random.OneIn(8):
                known[Register.RAX] = random.Next(128);
                known[Register.RDX] = 0;
                break;
        }
    }

    private bool TryFillMemory(OpCodeOperandKind kind)
    {
        // Natural alignment rules out locked accesses that span cache lines, which some kernels punish.
        var size = (int)BitOperations.RoundUpToPowerOf2((uint)instruction.MemorySize.GetSize());
        size = Math.Clamp(size, 1, CacheLine);
        var isVectorIndexed = OperandKinds.IsVectorIndexed(kind);
        Target = slot.ChooseAddress(random, size >= 16 && random.OneIn(30) ? 1 : size);
        if (!isVectorIndexed && random.OneIn(200))
        {
            Target = Layout.UnmappedPage + Layout.WindowSize;
        }

        var offset = Target.Value - slot.SegmentBase(instruction.SegmentPrefix);
        if (kind == OpCodeOperandKind.mem_offs)
        {
            SetDisplacement(offset, isAddress32 ? sizeof(uint) : sizeof(ulong));
            return true;
        }

        if (isVectorIndexed)
        {
            FillVectorIndex(kind);
        }
        else if (!random.OneIn(3))
        {
            instruction.MemoryBase = isAddress32 ? Register.EIP : Register.RIP;
            SetDisplacement(offset, isAddress32 ? sizeof(uint) : sizeof(ulong));
            return isAddress32 || IsWithinReach(offset - slot.Entry, slack: Layout.SlotSize);
        }
        else if (random.OneIn(2))
        {
            offset -= FillScalarIndex();
        }

        return TryFillBase(offset);
    }

    /// <summary>Returns what the index adds to the address.</summary>
    private ulong FillScalarIndex()
    {
        instruction.MemoryIndex = AddressRegisters + random.Below(16);
        instruction.MemoryIndexScale = random.Pick(1, 2, 4, 8);
        var register = instruction.MemoryIndex.GetFullRegister();
        if (!known.ContainsKey(register))
        {
            SetAddressRegister(register, random.OneIn(2) ? random.Next64() : random.Next(256) - 128UL);
        }

        return known[register] * (ulong)instruction.MemoryIndexScale;
    }

    /// <summary>A shift leaves a few random bits in each element of the index.</summary>
    private void FillVectorIndex(OpCodeOperandKind kind)
    {
        var (first, elementBits) = OperandKinds.VectorIndex(kind);
        var number = random.Below(OperandKinds.VectorRegisters(instruction.Encoding));
        instruction.MemoryIndex = first + number;
        instruction.MemoryIndexScale = random.Pick(1, 2, 4, 8);
        var (shift, whole) = (instruction.Encoding, elementBits) switch
        {
            (EncodingKind.EVEX, 32) => (Code.EVEX_Vpsrld_zmm_k1z_zmmm512b32_imm8, Register.ZMM0 + number),
            (EncodingKind.EVEX, _) => (Code.EVEX_Vpsrlq_zmm_k1z_zmmm512b64_imm8, Register.ZMM0 + number),
            (_, 32) => (Code.VEX_Vpsrld_ymm_ymm_imm8, Register.YMM0 + number),
            _ => (Code.VEX_Vpsrlq_ymm_ymm_imm8, Register.YMM0 + number),
        };
        vectorIndexSetUp = Instruction.Create(shift, whole, whole, elementBits - VectorIndexBits);
    }

    private bool TryFillBase(ulong offset)
    {
        var displacement = offset;
        if (!random.OneIn(3))
        {
            instruction.MemoryBase = AddressRegisters + random.Below(16);
            var register = instruction.MemoryBase.GetFullRegister();
            if (!known.ContainsKey(register))
            {
                var wanted = random.Pick<long>(0, (sbyte)random.Next(), (sbyte)random.Next() * 64, (int)random.Next());
                SetAddressRegister(register, offset - (ulong)wanted);
            }

            displacement -= known[register];
        }

        // With a base register, sizes 0 and 1 ask the encoder for the shortest form that fits.
        var widest = isAddress32 ? sizeof(uint) : sizeof(ulong);
        var size = instruction.MemoryBase == Register.None ? widest : random.Pick(displacement == 0 ? 0 : 1, 1, widest);
        SetDisplacement(displacement, size);
        return isAddress32 || IsWithinReach(displacement, slack: 0);
    }

    private void SetDisplacement(ulong value, int size)
    {
        instruction.MemoryDisplacement64 = isAddress32 ? (uint)value : value;
        instruction.MemoryDisplSize = size;
    }

    /// <summary>With 32-bit addresses the upper half must be ignored, so it gets noise.</summary>
    private void SetAddressRegister(Register register, ulong value) =>
        known[register] = isAddress32 ? (uint)value | ((ulong)random.Next() << 32) : value;

    private static bool IsWithinReach(ulong distance, int slack) =>
        (long)distance >= int.MinValue + slack && (long)distance <= int.MaxValue - slack;

    /// <summary>Decoding also rejects what the CPU would, such as a gather that names one register twice.</summary>
    private bool IsEncodable()
    {
        var buffer = new CodeBuffer(slot.Entry);
        return buffer.TryAdd(instruction) && buffer.Decode().First().Code == instruction.Code;
    }

    /// <summary>Checks the address arithmetic above against Iced's, for implicit accesses too.</summary>
    private bool StaysInWindows()
    {
        var accesses = new InstructionInfoFactory().GetInfo(instruction).GetUsedMemory();
        return accesses.All(access =>
            access.TryGetVirtualAddress(0, out var address, TryGetValue) && slot.WindowOf(address) switch
            {
                Window.InCode => slot.Layout.IsWritable || access.Access is OpAccess.Read or OpAccess.CondRead,
                null => address == Target && address / Layout.PageSize == Layout.UnmappedPage / Layout.PageSize,
                _ => true,
            });
    }

    private bool TryGetValue(Register register, int elementIndex, int elementSize, out ulong value)
    {
        if (!register.IsGPR())
        {
            value = slot.SegmentBase(register);
            return true;
        }

        var isKnown = known.TryGetValue(register.GetFullRegister(), out value);
        value &= ulong.MaxValue >> (64 - (8 * register.GetSize()));
        return isKnown;
    }
}

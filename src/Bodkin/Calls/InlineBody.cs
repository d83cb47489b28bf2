using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>
/// The machine code of an analysis routine that can run in the cache, out of the collector's sight: a short, straight
/// run of integer instructions that uses no stack and cannot reach a managed object.
/// </summary>
internal sealed class InlineBody
{
    private const int MaxInstructions = 32;
    private const int MaxBytes = MaxInstructions * 15;

    // NativeAOT marks a pointer to shared generic code, which needs a hidden argument, with this bit.
    private const ulong FatPointerBit = 2;

    private InlineBody(X86Instruction[] instructions, Register[] parameters, Register spare) =>
        (Instructions, Parameters, Spare) = (instructions, parameters, spare);

    /// <summary>The body without its <c>ret</c>.</summary>
    public X86Instruction[] Instructions { get; }

    /// <summary>The registers in which the body expects its arguments.</summary>
    public Register[] Parameters { get; }

    /// <summary>A register that the body leaves alone.</summary>
    public Register Spare { get; }

    public static InlineBody? TryRead(ulong code, bool hasThis)
    {
        if ((code & FatPointerBit) != 0)
        {
            return null;
        }

        byte[] bytes = new byte[MaxBytes];
        return TryDecode(Decoder.Create(64, bytes[..GuestMemory.Read(code, bytes)], code), hasThis);
    }

    public static InlineBody? TryDecode(Decoder decoder, bool hasThis)
    {
        Register[] parameters = [Register.RDI, Register.RSI, Register.RDX, Register.RCX, Register.R8, Register.R9];
        var safety = new Safety(parameters[(hasThis ? 1 : 0)..]);
        List<X86Instruction> body = [];
        for (X86Instruction next = decoder.Decode(); next.Code != Code.Retnq; next = decoder.Decode())
        {
            if (body.Count == MaxInstructions || !safety.Allows(next))
            {
                return null;
            }

            if (next.Mnemonic != Mnemonic.Nop)
            {
                body.Add(next);
            }
        }

        Register spare = new[] { Register.R11, Register.R10, Register.RBX }.FirstOrDefault(r => !safety.Defined.Contains(r));
        return new InlineBody([.. body], parameters[(hasThis ? 1 : 0)..], spare);
    }

    /// <summary>
    /// Follows values through the body. A managed object can only be reached from <c>this</c>, from thread-local
    /// storage, or through a pointer that was loaded from a static, so all three are refused.
    /// </summary>
    private sealed class Safety(Register[] parameters)
    {
        private readonly InstructionInfoFactory _facts = new();
        private RegisterSet _staticAddresses;
        private RegisterSet _loadedFromStatics;

        public RegisterSet Defined { get; private set; } = parameters.Aggregate(default(RegisterSet), (set, r) => set + r);

        public bool Allows(in X86Instruction instruction)
        {
            if (instruction.FlowControl != FlowControl.Next || instruction.HasSegmentPrefix || instruction.IsStringInstruction
                || instruction.Mnemonic is Mnemonic.Div or Mnemonic.Idiv or Mnemonic.Vzeroupper)
            {
                return false;
            }

            if (instruction.Mnemonic == Mnemonic.Nop)
            {
                return true;
            }

            ref readonly InstructionInfo info = ref _facts.GetInfo(instruction);
            bool usesStatic = instruction.IsIPRelativeMemoryOperand;
            bool usesLoaded = false;
            foreach (UsedRegister used in info.GetUsedRegisters())
            {
                bool isRead = used.Access != OpAccess.Write;
                if (!used.Register.IsGPR() || used.Register.GetFullRegister() == Register.RSP
                    || (isRead && !Defined.Contains(used.Register)))
                {
                    return false;
                }

                usesStatic |= isRead && _staticAddresses.Contains(used.Register);
                usesLoaded |= isRead && _loadedFromStatics.Contains(used.Register);
            }

            foreach (UsedMemory memory in info.GetUsedMemory())
            {
                if (_loadedFromStatics.Contains(memory.Base) || _loadedFromStatics.Contains(memory.Index))
                {
                    return false;
                }

                usesLoaded |= usesStatic;
            }

            foreach (UsedRegister used in info.GetUsedRegisters())
            {
                if (used.Access.Writes())
                {
                    Defined += used.Register;
                    _staticAddresses = usesStatic ? _staticAddresses + used.Register : _staticAddresses - used.Register;
                    _loadedFromStatics = usesLoaded ? _loadedFromStatics + used.Register : _loadedFromStatics - used.Register;
                }
            }

            return true;
        }
    }
}

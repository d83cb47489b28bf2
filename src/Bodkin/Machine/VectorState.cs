using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>
/// Subroutines that move the vector and floating-point state between the processor and <see cref="GuestState"/>. They
/// use plain moves, which take a tenth of the time of <c>xsave</c>, and change no general register but <c>rax</c>.
/// </summary>
internal static class VectorState
{
    private const int LowRegisters = 16;
    private const int MaskRegisters = 8;
    private const int XmmSize = 16;
    private const int YmmSize = 32;
    private const int MxcsrControlBits = ~0x3F;

    /// <summary>Saves the guest's state, and sets the rounding and exception modes that C# expects.</summary>
    public static ulong Save { get; } = Stub.Install(WriteSave).Address;

    /// <summary>Changes no general register. A non-default mode counts as a use, so the next call resets it.</summary>
    public static ulong Restore { get; } = Stub.Install(WriteRestore).Address;

    /// <summary>
    /// Emits a call of <see cref="Save"/>, unless what it saved last time still holds. Reading MXCSR alone takes as
    /// long as all the rest of a full call.
    /// </summary>
    /// <param name="a">Where to write.</param>
    /// <param name="mayBeLoaded">Whether the registers may have been loaded since, without being used.</param>
    public static void WriteSaveIfUsed(Assembler a, bool mayBeLoaded)
    {
        Label done = a.CreateLabel();
        a.cmp(Slot.HasUsedVectors.Byte, 0);
        a.je(done);
        a.call(Save);
        a.Label(ref done);
        if (Cpu.HasAvx && mayBeLoaded)
        {
            a.vzeroupper();
        }
        else
        {
            a.nop();
        }
    }

    private static void WriteSave(Assembler a)
    {
        for (int i = 0; i < Cpu.VectorCount; i++)
        {
            a.AddInstruction(X86Instruction.Create(WidestMove.Store, Vector(i).Operand, WidestMove.First + i));
        }

        for (int i = 0; Cpu.HasAvx512 && i < MaskRegisters; i++)
        {
            Code store = Cpu.HasWideMasks ? Code.VEX_Kmovq_m64_kr : Code.VEX_Kmovw_m16_kr;
            a.AddInstruction(X86Instruction.Create(store, Mask(i).Operand, Register.K0 + i));
        }

        if (Cpu.HasAvx)
        {
            a.vzeroupper();
        }

        Label sseIsDefault = a.CreateLabel(), x87IsDefault = a.CreateLabel();
        a.stmxcsr(Slot.Mxcsr.Dword);
        a.sub(rsp, sizeof(ulong));
        a.mov(eax, Slot.Mxcsr.Dword);
        a.and(eax, MxcsrControlBits);
        a.cmp(eax, GuestState.DefaultMxcsr);
        a.je(sseIsDefault);
        a.mov(__dword_ptr[rsp], GuestState.DefaultMxcsr);
        a.ldmxcsr(__dword_ptr[rsp]);
        a.Label(ref sseIsDefault);

        // fnstenv masks all exceptions, so that one which the guest has left pending does not fire here.
        a.fnstcw(Slot.X87Control.Word);
        a.cmp(Slot.X87Control.Word, GuestState.DefaultX87Control);
        a.je(x87IsDefault);
        a.AddInstruction(X86Instruction.Create(Code.Fnstenv_m28byte, Slot.X87Environment.Operand));
        a.mov(__word_ptr[rsp], GuestState.DefaultX87Control);
        a.fldcw(__word_ptr[rsp]);
        a.Label(ref x87IsDefault);
        a.add(rsp, sizeof(ulong));
        a.ret();
    }

    private static void WriteRestore(Assembler a)
    {
        Label sseIsDefault = a.CreateLabel(), x87IsDefault = a.CreateLabel(), wide = a.CreateLabel();
        a.ldmxcsr(Slot.Mxcsr.Dword);
        a.push(rax);
        a.mov(eax, Slot.Mxcsr.Dword);
        a.and(eax, MxcsrControlBits);
        a.cmp(eax, GuestState.DefaultMxcsr);
        a.pop(rax);
        a.je(sseIsDefault);
        a.mov(Slot.HasUsedVectors.Byte, 1);
        a.Label(ref sseIsDefault);
        a.cmp(Slot.X87Control.Word, GuestState.DefaultX87Control);
        a.je(x87IsDefault);
        a.AddInstruction(X86Instruction.Create(Code.Fldenv_m28byte, Slot.X87Environment.Operand));
        a.mov(Slot.HasUsedVectors.Byte, 1);
        a.Label(ref x87IsDefault);

        if (Cpu.HasAvx512)
        {
            Load(a, WidestMove.Load, WidestMove.First, LowRegisters, Cpu.VectorCount);
            for (int i = 0; i < MaskRegisters; i++)
            {
                Code load = Cpu.HasWideMasks ? Code.VEX_Kmovq_kr_km64 : Code.VEX_Kmovw_kr_km16;
                a.AddInstruction(X86Instruction.Create(load, Register.K0 + i, Mask(i).Operand));
            }
        }

        // A wide load marks the upper halves as in use, even with zeros, and Intel's processors then run SSE code
        // slowly.
        if (Cpu.HasAvx && Cpu.TunedFor == CpuVendor.Intel)
        {
            TestUpperHalves(a);
            a.jnz(wide);
            a.vzeroupper();
            Load(a, Code.VEX_Vmovups_xmm_xmmm128, Register.XMM0, 0, LowRegisters);
            a.ret();
            a.Label(ref wide);
        }

        Load(a, WidestMove.Load, WidestMove.First, 0, LowRegisters);
        a.ret();
    }

    private static (Code Load, Code Store, Register First) WidestMove =>
        Cpu.HasAvx512 ? (Code.EVEX_Vmovups_zmm_k1z_zmmm512, Code.EVEX_Vmovups_zmmm512_k1z_zmm, Register.ZMM0)
        : Cpu.HasAvx ? (Code.VEX_Vmovups_ymm_ymmm256, Code.VEX_Vmovups_ymmm256_ymm, Register.YMM0)
        : (Code.Movups_xmm_xmmm128, Code.Movups_xmmm128_xmm, Register.XMM0);

    private static void TestUpperHalves(Assembler a)
    {
        a.vxorps(xmm0, xmm0, xmm0);
        for (int i = 0; i < LowRegisters; i++)
        {
            a.vorps(xmm0, xmm0, (Vector(i) + XmmSize).Memory);
        }

        for (int i = 0; Cpu.HasAvx512 && i < LowRegisters; i++)
        {
            a.vorps(ymm0, ymm0, (Vector(i) + YmmSize).Memory);
        }

        a.vptest(ymm0, ymm0);
    }

    private static void Load(Assembler a, Code move, Register first, int from, int to)
    {
        for (int i = from; i < to; i++)
        {
            a.AddInstruction(X86Instruction.Create(move, first + i, Vector(i).Operand));
        }
    }

    private static Slot Vector(int number) => Slot.Vectors + (number * GuestState.VectorSize);

    private static Slot Mask(int number) => Slot.Masks + (number * sizeof(ulong));
}

using Bodkin.Cache;
using Bodkin.Calls;
using Bodkin.Decoding;
using Bodkin.Machine;
using Bodkin.Rewriting;
using Iced.Intel;

namespace Bodkin.Instrumentation;

/// <summary>
/// Brings the guest's values of the <see cref="ScratchRegisters"/> from home for the few instructions that use them.
/// <code>
/// add r10, rax    =>    mov r10, gs:[its home]      ; unless it is in place
///                       add r10, rax
///                       mov gs:[its home], r10
/// </code>
/// </summary>
internal sealed class ScratchKeeper(TraceOutput output, RegisterAllocator registers)
{
    private static readonly Register[] s_registers =
    [
        ScratchRegisters.First, ScratchRegisters.Second, ScratchRegisters.Third,
        ScratchRegisters.FirstVector, ScratchRegisters.SecondVector,
    ];

    private readonly InstructionInfoFactory _facts = new();

    // Those that hold the guest's values now, and those that its current instruction changes.
    private Scratches _inPlace;
    private Scratches _written;

    // Those that hold what the latest generator left in them.
    private Scratches _kept;
    private Generator? _keptFor;

    [Flags]
    private enum Scratches
    {
        None = 0,
        First = 1,
        Second = 2,
        Third = 4,
        FirstVector = 8,
        SecondVector = 16,
        General = First | Second | Third,
        Vectors = FirstVector | SecondVector,
    }

    public static bool IsScratch(Register register) => Of(register) != Scratches.None;

    public void StartTrace() => _inPlace = _kept = Scratches.None;

    public bool IsKept(Register register, Generator generator) => generator == _keptFor && (_kept & Of(register)) != 0;

    public void AfterGeneratedCode(Generator generator) =>
        (_inPlace, _kept, _keptFor) = (Scratches.None, Scratches.General | Scratches.Vectors, generator);

    /// <summary>Call this before working out arguments that may read the guest's registers.</summary>
    public void BeforeArguments() => Fetch(ScratchRegisters.AreTaken ? Scratches.General : Scratches.None);

    /// <summary>A call may have used them all, and there is no need to give them back.</summary>
    public void AfterCall()
    {
        if (ScratchRegisters.AreTaken)
        {
            _inPlace = _kept = Scratches.None;
            registers.Abandon(ScratchRegisters.General, ScratchRegisters.FirstVector, ScratchRegisters.SecondVector);
        }
    }

    /// <param name="decoded">The instruction.</param>
    /// <param name="mayBeLeftOut">Whether the tool has changed it.</param>
    public void BeforeInstruction(in DecodedInstruction decoded, bool mayBeLeftOut)
    {
        ref readonly X86Instruction instruction = ref decoded.Instruction;
        _written = Scratches.None;
        if (!ScratchRegisters.AreTaken)
        {
            return;
        }

        // A gather that faults halfway has changed its registers, so there the dispatcher takes them as they are.
        Scratches needed = instruction.IsVsib ? Scratches.Vectors : Scratches.None;
        if (instruction.IsSaveRestoreInstruction || instruction.Mnemonic == Mnemonic.Vzeroall)
        {
            needed = _written = Scratches.Vectors;
        }

        if (NamesAny(instruction))
        {
            ref readonly InstructionInfo info = ref _facts.GetInfo(instruction, InstructionInfoOptions.NoMemoryUsage);
            foreach (UsedRegister used in info.GetUsedRegisters())
            {
                bool isReplaced = used.Access == OpAccess.Write && used.Register.GetSize() >= sizeof(uint)
                    && instruction.Mnemonic is Mnemonic.Mov or Mnemonic.Movzx or Mnemonic.Movsxd or Mnemonic.Lea;
                needed |= isReplaced && !mayBeLeftOut ? Scratches.None : Of(used.Register);
                _written |= used.Access.Writes() ? Of(used.Register) : Scratches.None;
            }
        }

        Fetch(needed | (decoded.Rule == Rule.SystemCall ? Scratches.General : Scratches.None));
    }

    public void AfterInstruction()
    {
        Move(_written, isHomeward: true);
        (_inPlace, _kept) = (_inPlace | _written, _kept & ~_written);
    }

    private static Scratches Of(Register register) => register.GetFullRegister() switch
    {
        ScratchRegisters.First => Scratches.First,
        ScratchRegisters.Second => Scratches.Second,
        ScratchRegisters.Third => Scratches.Third,
        ScratchRegisters.FirstVector - Register.XMM0 + Register.ZMM0 => Scratches.FirstVector,
        ScratchRegisters.SecondVector - Register.XMM0 + Register.ZMM0 => Scratches.SecondVector,
        _ => Scratches.None,
    };

    // Only those that save or clear all registers use any of these without naming it.
    private static bool NamesAny(in X86Instruction instruction)
    {
        Scratches named = Of(instruction.MemoryBase) | Of(instruction.MemoryIndex);
        for (int i = 0; i < instruction.OpCount; i++)
        {
            named |= instruction.GetOpKind(i) == OpKind.Register ? Of(instruction.GetOpRegister(i)) : Scratches.None;
        }

        return named != Scratches.None;
    }

    private void Fetch(Scratches wanted)
    {
        Move(wanted & ~_inPlace, isHomeward: false);
        (_inPlace, _kept) = (_inPlace | wanted, _kept & ~wanted);
    }

    private void Move(Scratches moved, bool isHomeward)
    {
        if (moved != Scratches.None)
        {
            output.MapAs(CodeKind.Rewritten);
        }

        for (int rest = (int)moved; rest != 0; rest &= rest - 1)
        {
            Register register = s_registers[int.TrailingZeroCount(rest)];
            X86Operand home = Slot.Home(register).Operand;
            output.Code.Emit((register.IsGPR(), isHomeward) switch
            {
                (true, true) => X86Instruction.Create(Code.Mov_rm64_r64, home, register),
                (true, false) => X86Instruction.Create(Code.Mov_r64_rm64, register, home),
                (false, true) => X86Instruction.Create(Code.Movups_xmmm128_xmm, home, register),
                (false, false) => X86Instruction.Create(Code.Movups_xmm_xmmm128, register, home),
            });
        }
    }
}

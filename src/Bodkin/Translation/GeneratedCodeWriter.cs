using System.Runtime.InteropServices;
using Bodkin.Cache;
using Bodkin.Calls;
using Bodkin.Machine;
using Bodkin.Memory;
using Iced.Intel;

namespace Bodkin.Translation;

/// <summary>Emits the machine code that a tool generates. What it sets <i>aside</i> goes after the trace.</summary>
internal sealed class GeneratedCodeWriter(TraceOutput output, Lender lender, ScratchKeeper scratch) : IGeneratedCode
{
    private readonly List<Aside> _asides = [];
    private readonly List<X86Instruction> _asideCode = [];
    private Generator _generator = null!;
    private Place _place;
    private ulong _guest;
    private bool _isAside;

    public bool AreFlagsFree => lender.AreFlagsFree;

    private Emitter Out => output.Code;

    public void Write(Generator generator, int piece, Place place, ulong guest)
    {
        (_generator, _place, _guest) = (generator, place, guest);
        generator(this, piece);
        RequireInLine();
        scratch.AfterGeneratedCode(generator);
    }

    //   (in line)                 aside: (the instructions), or:  mov  r9, value
    //   jcc aside                                                 (switch to the engine's stack)
    // back:                                                       call [stub]
    //                                                             (switch back)
    //                                    jmp back
    public void WriteAsides()
    {
        int next = 0;
        foreach (Aside aside in _asides)
        {
            output.StartInstruction(aside.Guest);
            output.Mark(StretchKind.Analysis);
            ulong stub = aside.Call is null ? 0 : Out.Literal(aside.Call.Address);
            aside.Entry.Land(Out);
            for (; next < aside.End; next++)
            {
                Out.Emit(_asideCode[next]);
            }

            if (stub != 0)
            {
                Out.Emit(Snippets.ToEngineStack);
                Out.EmitRelative(Snippets.CallLiteral, stub);
                Out.Emit(Snippets.ToGuestStack);
            }

            Out.EmitRelative(Snippets.Jump, aside.Back);
        }

        _asides.Clear();
        _asideCode.Clear();
    }

    public bool IsKept(Register register) => scratch.IsKept(register, _generator);

    public void TakeFlags()
    {
        RequireInLine();
        lender.LendFlags();
        output.Mark(StretchKind.Analysis);
    }

    public void ShowFlags()
    {
        RequireInLine();
        lender.GiveBackFlags();
        output.Mark(StretchKind.Analysis);
    }

    public void ExpectFault()
    {
        RequireInLine();
        lender.GiveBackVectors();
        output.Mark(ArgumentWriter.FaultKindAt(_place));
    }

    public void Emit(in X86Instruction instruction)
    {
        if (_isAside)
        {
            _asideCode.Add(instruction);
        }
        else
        {
            Out.Emit(instruction);
        }
    }

    public Register Read(Register register, Register spare)
    {
        Slot? slot = register == Register.FS ? Slot.FsBase
            : register == Register.GS ? Slot.GsBase
            : ScratchKeeper.IsScratch(register) ? Slot.Home(register)
            : null;
        if (slot is not Slot source)
        {
            RequireInLine();
            lender.Lend(default, needed: RegisterSet.Of(register));
            return register;
        }

        Emit(X86Instruction.Create(Code.Mov_r64_rm64, spare, source.Operand));
        return spare;
    }

    //   rorx  into, address, 32
    //   movzx into, into16                   ; unless the address is mapped, and so has no more bits
    //   mov   into, [table + into32*8]
    public void FindCells(Shadow shadow, Register into, Register address, bool isMapped)
    {
        (ulong table, Register granule) = (shadow.DistancesAddress, into.GetFullRegister32());
        if (table > int.MaxValue || !Cpu.HasBmi2)
        {
            FindCellsSlowly(table, into, address);
            return;
        }

        Emit(X86Instruction.Create(Code.VEX_Rorx_r64_rm64_imm8, into, address, Shadow.GranuleBits));
        if (!isMapped)
        {
            Emit(X86Instruction.Create(Code.Movzx_r32_rm16, granule, into.Part(sizeof(ushort))));
        }

        var entry = new X86Operand(Register.None, granule, sizeof(ulong), (long)table, sizeof(uint));
        Emit(X86Instruction.Create(Code.Mov_r64_rm64, into, entry));
    }

    public void BeginAside(ConditionCode condition)
    {
        RequireInLine();
        ForwardJumps entry = default;
        entry.Add(Out, Branches.Conditional(condition));
        _asides.Add(new Aside(entry, Out.Position, _guest));
        _isAside = true;
    }

    public void EndAside()
    {
        CollectionsMarshal.AsSpan(_asides)[^1].End = _isAside ? _asideCode.Count
            : throw new InvalidOperationException("No aside has been begun.");
        _isAside = false;
    }

    public void CallIf(ConditionCode condition, SharedCall call, nint value)
    {
        BeginAside(condition);
        Emit(Moves.Set(ScratchRegisters.First, (ulong)value));
        CollectionsMarshal.AsSpan(_asides)[^1].Call = call;
        EndAside();
    }

    private void FindCellsSlowly(ulong table, Register into, Register address)
    {
        X86Operand word = Slot.Temporary.Operand;
        Emit(X86Instruction.Create(Code.Mov_rm64_r64, word, address));
        Emit(X86Instruction.Create(Code.Movzx_r32_rm16, into.GetFullRegister32(), Slot.Temporary.High.Operand));
        Emit(X86Instruction.Create(Code.Mov_rm64_r64, word, Register.RAX));
        Emit(Moves.Set(Register.RAX, table));
        Emit(X86Instruction.Create(Code.Mov_r64_rm64, into, new X86Operand(Register.RAX, into, sizeof(ulong))));
        Emit(X86Instruction.Create(Code.Mov_r64_rm64, Register.RAX, word));
    }

    private void RequireInLine()
    {
        if (_isAside)
        {
            throw new InvalidOperationException("An aside only takes instructions, and must be ended.");
        }
    }

    /// <param name="Entry">The branch to it.</param>
    /// <param name="Back">Where it returns to.</param>
    /// <param name="Guest">The instruction that it belongs to.</param>
    private record struct Aside(ForwardJumps Entry, ulong Back, ulong Guest)
    {
        /// <summary>Where its instructions end, among those of all.</summary>
        public int End { get; set; }

        public SharedCall? Call { get; set; }
    }
}

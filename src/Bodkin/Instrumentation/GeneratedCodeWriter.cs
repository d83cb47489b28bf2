using System.Runtime.InteropServices;
using Bodkin.Cache;
using Bodkin.Calls;
using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Rewriting;
using Iced.Intel;

namespace Bodkin.Instrumentation;

/// <summary>Emits the machine code that a tool generates. Its out-of-line paths go after the trace.</summary>
internal sealed class GeneratedCodeWriter(TraceOutput output) : IGeneratedCode
{
    private readonly RegisterAllocator _registers = output.Registers;
    private readonly List<OutOfLinePath> _paths = [];
    private readonly List<X86Instruction> _pathCode = [];
    private Generator _generator = null!;
    private InsertionPoint _at;
    private ulong _guest;
    private bool _isOutOfLine;

    public bool AreFlagsFree => _registers.AreFlagsFree;

    private Emitter Out => output.Code;

    public void Write(Generator generator, int piece, InsertionPoint at, ulong guest)
    {
        _registers.Kept = generator == _generator ? _registers.Kept : default;
        (_generator, _at, _guest) = (generator, at, guest);
        generator(this, piece);
        RequireInLine();
        _registers.Clobber(_registers.Stolen);
        _registers.Kept = _registers.Stolen;
    }

    //   (in line)                  path: (the instructions), or:  mov  r9, value
    //   jcc path                                                  (switch to the engine's stack)
    // back:                                                       call [stub]
    //                                                             (switch back)
    //                                    jmp back
    public void WriteOutOfLinePaths()
    {
        int next = 0;
        foreach (OutOfLinePath path in _paths)
        {
            output.StartInstruction(path.Guest);
            output.MapAs(CodeKind.Analysis);
            ulong stub = path.Call is null ? 0 : Out.Literal(path.Call.Address);
            path.Entry.Bind(Out);
            for (; next < path.End; next++)
            {
                Out.Emit(_pathCode[next]);
            }

            if (stub != 0)
            {
                Out.Emit(Snippets.ToEngineStack);
                Out.EmitRelative(Snippets.CallLiteral, stub);
                Out.Emit(Snippets.ToGuestStack);
            }

            Out.EmitRelative(Snippets.Jump, path.Back);
        }

        _paths.Clear();
        _pathCode.Clear();
    }

    public bool IsKept(Register register) => _registers.Kept.Overlaps(RegisterSet.OfAny(register));

    public void TakeFlags()
    {
        RequireInLine();
        _registers.ReserveFlags();
        output.MapAs(CodeKind.Analysis);
    }

    public void ShowFlags()
    {
        RequireInLine();
        _registers.RestoreFlags();
        output.MapAs(CodeKind.Analysis);
    }

    public void ExpectFault()
    {
        RequireInLine();
        _registers.RestoreVectors();
        output.MapAs(ArgumentWriter.FaultKindAt(_at));
    }

    public void Emit(in X86Instruction instruction)
    {
        if (_isOutOfLine)
        {
            _pathCode.Add(instruction);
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
            : _registers.Stolen.Contains(register) ? Slot.Spilled(register)
            : null;
        if (slot is not Slot source)
        {
            RequireInLine();
            _registers.Restore(RegisterSet.Of(register));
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

    public void BeginOutOfLine(ConditionCode condition)
    {
        RequireInLine();
        var entry = new ForwardJumps(Out, Branches.Conditional(condition));
        _paths.Add(new OutOfLinePath(entry, Out.Position, _guest));
        _isOutOfLine = true;
    }

    public void EndOutOfLine()
    {
        CollectionsMarshal.AsSpan(_paths)[^1].End = _isOutOfLine ? _pathCode.Count
            : throw new InvalidOperationException("No aside has been begun.");
        _isOutOfLine = false;
    }

    public void CallIf(ConditionCode condition, SharedCall call, nint value)
    {
        BeginOutOfLine(condition);
        Emit(Moves.Set(StolenRegisters.First, (ulong)value));
        CollectionsMarshal.AsSpan(_paths)[^1].Call = call;
        EndOutOfLine();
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
        if (_isOutOfLine)
        {
            throw new InvalidOperationException("An aside only takes instructions, and must be ended.");
        }
    }

    /// <param name="Entry">The branch to it.</param>
    /// <param name="Back">Where it returns to.</param>
    /// <param name="Guest">The instruction that it belongs to.</param>
    private record struct OutOfLinePath(ForwardJumps Entry, ulong Back, ulong Guest)
    {
        /// <summary>Where its instructions end in the list that all paths share.</summary>
        public int End { get; set; }

        public SharedCall? Call { get; set; }
    }
}

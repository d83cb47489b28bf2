using Iced.Intel;

namespace Bodkin.Taint.Generating;

/// <summary>Where the code that moves tags is written, and how that code reaches them.</summary>
internal abstract class TagCode
{
    /// <summary>The registers that the code may change.</summary>
    public const Register Value = InlineCode.First, Left = InlineCode.FirstVector, Right = InlineCode.SecondVector;

    public const Register Value32 = Value - Register.RAX + Register.EAX;
    public const Register Value16 = Value - Register.RAX + Register.AX;
    public const Register Value8 = Value - Register.R8 + Register.R8L;

    /// <summary>Whether <see cref="TakeFlags"/> would cost nothing.</summary>
    public abstract bool AreFlagsFree { get; }

    /// <summary>The offset of a word of the thread's tags that <see cref="Value"/> is known to equal.</summary>
    public int? Held { get; set; }

    /// <summary>Whether <see cref="Left"/> is known to be zero.</summary>
    public bool IsLeftClear { get; set; }

    /// <summary>The access whose address <see cref="Value"/> is known to hold.</summary>
    public int? Addressed { get; set; }

    public abstract void TakeFlags();

    /// <summary>Makes the program's flags readable, before a conditional move, and returns its condition.</summary>
    public abstract ConditionCode ShowCondition();

    /// <summary>Bytes of the thread's tags, at an offset, and as far on as an index says.</summary>
    public abstract X86Operand Own(int offset, Register index = Register.None, int scale = 1);

    /// <summary>Cells of memory, at a distance from those of an access. This may use <see cref="Value"/>.</summary>
    public abstract X86Operand Locate(int access, int offset);

    /// <summary>What comes before <see cref="EndAside"/> runs only if the zero flag is clear.</summary>
    public abstract void BeginAside();

    public abstract void EndAside();

    /// <summary>Unless the zero flag is set, has a routine work out a word. All three registers are lost.</summary>
    public abstract unsafe void CallUnlessZero(Routines.Combination* combination);

    public void Emit(Code code, Register to, Register from) => Note(X86Instruction.Create(code, to, from));

    public void Emit(Code code, Register to, in X86Operand from) => Note(X86Instruction.Create(code, to, from));

    public void Emit(Code code, Register to, int constant) => Note(X86Instruction.Create(code, to, constant));

    public void Emit(Code code, Register to, Register from, int constant) =>
        Note(X86Instruction.Create(code, to, from, constant));

    public void Emit(Code code, Register to, in X86Operand from, int constant) =>
        Note(X86Instruction.Create(code, to, from, constant));

    public void Emit(Code code, in X86Operand to, Register from) => Add(X86Instruction.Create(code, to, from));

    public void Emit(Code code, in X86Operand to, int constant) => Add(X86Instruction.Create(code, to, constant));

    public void Emit(Code code, in X86Operand to, Register from, int constant) =>
        Add(X86Instruction.Create(code, to, from, constant));

    public void ClearLeft()
    {
        if (!IsLeftClear)
        {
            Emit(Code.Xorps_xmm_xmmm128, Left, Left);
            IsLeftClear = true;
        }
    }

    public void SetValue(nint constant) => Note(X86Instruction.Create(Code.Mov_r64_imm64, Value, (long)constant));

    protected abstract void Add(in X86Instruction instruction);

    protected void ForgetValue() => (Held, Addressed) = (null, null);

    protected void ForgetAll() => (Held, Addressed, IsLeftClear) = (null, null, false);

    private void Note(in X86Instruction instruction)
    {
        if (instruction.Op0Register is Value or Value32 or Value16 or Value8)
        {
            ForgetValue();
        }

        IsLeftClear &= instruction.Op0Register != Left;
        Add(instruction);
    }
}

using Iced.Intel;

namespace Bodkin.Taint.Generating;

/// <summary>
/// The emitter that a <see cref="Lowering"/> writes to. It supplies the operands for tags, and tracks what the scratch
/// registers hold.
/// </summary>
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
    public int? CachedOffset { get; set; }

    /// <summary>Whether <see cref="Left"/> is known to be zero.</summary>
    public bool IsLeftClear { get; set; }

    /// <summary>The access whose address <see cref="Value"/> is known to hold.</summary>
    public int? CachedAccess { get; set; }

    public abstract void TakeFlags();

    /// <summary>Makes the program's flags readable, before a conditional move, and returns its condition.</summary>
    public abstract ConditionCode ShowCondition();

    /// <summary>
    /// An operand in the thread's <see cref="Routines.ThreadTags"/>, at an offset plus an optional scaled index.
    /// </summary>
    public abstract X86Operand ThreadSlot(int offset, Register index = Register.None, int scale = 1);

    /// <summary>
    /// An operand in shadow memory, at an offset from the cells of an access. This may overwrite <see cref="Value"/>.
    /// </summary>
    public abstract X86Operand Locate(int access, int offset);

    /// <summary>Starts an out-of-line path, which runs only if the zero flag is clear.</summary>
    public abstract void BeginOutOfLine();

    public abstract void EndOutOfLine();

    /// <summary>
    /// Unless the zero flag is set, calls a routine that computes a word's tags. All three scratch registers are
    /// overwritten.
    /// </summary>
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

    protected void ForgetValue() => (CachedOffset, CachedAccess) = (null, null);

    protected void ForgetAll() => (CachedOffset, CachedAccess, IsLeftClear) = (null, null, false);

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

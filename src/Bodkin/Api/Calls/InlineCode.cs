using Bodkin.Calls;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin;

/// <summary>
/// Where a <see cref="CodeGenerator"/> writes one piece of machine code, during its callback. The code may change the
/// five scratch registers, and the status flags once it has taken them. It must preserve all else, including the stack
/// and the vectors' upper halves, which plain SSE leaves alone. Nothing checks this.
/// </summary>
public readonly struct InlineCode
{
    /// <summary>A scratch register.</summary>
    public const Register First = StolenRegisters.First;

    /// <summary>A scratch register, which outlasts <see cref="CallIf"/>.</summary>
    public const Register Second = StolenRegisters.Second;

    /// <summary>A scratch register, which outlasts <see cref="CallIf"/>.</summary>
    public const Register Third = StolenRegisters.Third;

    /// <summary>A scratch register.</summary>
    public const Register FirstVector = StolenRegisters.FirstVector;

    /// <summary>A scratch register.</summary>
    public const Register SecondVector = StolenRegisters.SecondVector;

    private readonly IGeneratedCode _code;

    internal InlineCode(IGeneratedCode code) => _code = code;

    /// <summary>Whether <see cref="TakeFlags"/> would cost nothing.</summary>
    public bool AreFlagsFree => _code.AreFlagsFree;

    /// <summary>Whether a scratch register began this piece with what the generator's last piece left in it.</summary>
    public bool IsKept(Register scratch) => _code.IsKept(scratch);

    /// <summary>Lets the code that follows change the status flags.</summary>
    public void TakeFlags() => _code.TakeFlags();

    /// <summary>
    /// Lets the code that follows read the program's status flags, if its next instruction does or the piece was
    /// inserted as one that reads them.
    /// </summary>
    public void ShowFlags() => _code.ShowFlags();

    /// <summary>
    /// Before an instruction: lets the code that follows fault on an address on which the instruction will fault too.
    /// After such a fault the instruction runs without what was inserted before it.
    /// </summary>
    public void ExpectFault() => _code.ExpectFault();

    /// <summary>Adds an instruction that is not a branch.</summary>
    public void Emit(in X86Instruction instruction) => _code.Emit(instruction);

    /// <summary>
    /// The register that has the program's value of a general register or a segment's base: that one itself, or the
    /// spare, into which it is loaded. The value must be one that the instruction at this place uses.
    /// </summary>
    /// <exception cref="ArgumentException">It is a register of another kind.</exception>
    public Register Read(Reg register, Register spare) => _code.Read(
        register switch { Reg.FsBase => Register.FS, Reg.GsBase => Register.GS, _ => register.ToGeneral() }, spare);

    /// <summary>
    /// Looks an address up in shadow memory, and leaves the flags alone. Any address <c>a</c> within 4,096 bytes of it
    /// then has its cell at <c>into + a * sizeof(T)</c>.
    /// </summary>
    /// <param name="shadow">The shadow memory.</param>
    /// <param name="into">A scratch register.</param>
    /// <param name="address">The register that holds the address.</param>
    /// <param name="isMapped">Whether the program has just touched memory within 4,096 bytes of it.</param>
    public void FindCells<T>(ShadowMemory<T> shadow, Register into, Register address, bool isMapped)
        where T : unmanaged => _code.FindCells(shadow.Owner, into, address, isMapped);

    /// <summary>Starts out-of-line code, up to <see cref="EndAside"/>, that runs only on a condition.</summary>
    /// <exception cref="InvalidOperationException">The code is out of line already.</exception>
    public void BeginAside(ConditionCode condition) => _code.BeginOutOfLine(condition);

    /// <summary>Ends the out-of-line code, and goes back to the code that always runs.</summary>
    /// <exception cref="InvalidOperationException">The code is not out of line.</exception>
    public void EndAside() => _code.EndOutOfLine();

    /// <summary>
    /// Calls a routine on a condition. The flags must have been taken. Of the scratch registers only
    /// <see cref="Second"/> and <see cref="Third"/> keep their values.
    /// </summary>
    public void CallIf(ConditionCode condition, SharedRoutine routine, nint value) =>
        _code.CallIf(condition, routine.Call, value);
}

using Bodkin.Host;
using Bodkin.Linux;
using Bodkin.Machine;
using Bodkin.Taint.Generating;
using Bodkin.Taint.Model;
using Bodkin.Taint.Routines;
using Iced.Intel;
using X86Instruction = Iced.Intel.Instruction;
using X86Operand = Iced.Intel.MemoryOperand;

namespace Bodkin.UnitTests.Taint;

/// <summary>
/// Runs the code that moves tags as a function of the tags and the memory. It runs what it has at each call of a
/// routine, and then makes that call itself.
/// </summary>
internal sealed unsafe class RunnableCode(ThreadTags* tags, byte* memory, bool hasSets) : TagCode
{
    private const Register Tags = Register.RDI, Memory = Register.RSI;

    private readonly AddressRange range = EngineMemory.Map(1 << 20, Protection.All);
    private Emitter? emitter;
    private ForwardJumps pastOutOfLine;
    private Flows flows = new();
    private bool hasFlags;
    private bool usesValue;

    public HashSet<Shape> CalledShapes { get; } = [];

    public override bool AreFlagsFree => hasFlags;

    private Emitter Out => emitter ??= new Emitter(range);

    public void Start(Flows first, bool areFlagsFree, bool addressesInValue)
    {
        (flows, hasFlags, usesValue) = (first, areFlagsFree, addressesInValue);
        ForgetAll();
    }

    /// <summary>Returns whether the zero flag is then clear.</summary>
    public bool Run()
    {
        Out.Emit(X86Instruction.Create(Code.Setne_rm8, Register.AL));
        Out.Emit(X86Instruction.Create(Code.Retnq));
        Out.MoveTo(range);
        return ((delegate* unmanaged<ThreadTags*, byte*, byte>)range.Start)(tags, memory) != 0;
    }

    public override void TakeFlags() => hasFlags = true;

    public override X86Operand ThreadSlot(int offset, Register index = Register.None, int scale = 1) =>
        new(Tags, index, scale, offset, 1);

    public override ConditionCode ShowCondition()
    {
        Out.Emit(X86Instruction.Create(Code.Cmp_rm8_imm8, ThreadSlot(ThreadTags.SelectorOffset), 0));
        return ConditionCode.ne;
    }

    public override X86Operand Locate(int access, int offset)
    {
        var start = (flows.Accesses[access].Cells.Start - (Cells.MemoryWords * Cells.PerWord)) * (hasSets ? 4 : 1);
        if (usesValue)
        {
            Emit(Code.Mov_r64_rm64, Value, Memory);
        }

        return new X86Operand(usesValue ? Value : Memory, start + offset);
    }

    public override void BeginOutOfLine() => pastOutOfLine.Add(Out, Snippet.Branch(Code.Je_rel32_64));

    public override void EndOutOfLine()
    {
        pastOutOfLine.Bind(Out);
        ForgetAll();
    }

    public override void CallUnlessZero(Combination* combination)
    {
        ForgetAll();
        if (!Run())
        {
            return;
        }

        CalledShapes.Add(combination->Shape);
        if (!hasSets)
        {
            LabelRoutines.Combine(ref *tags, (nint)combination);
            return;
        }

        Assert.False(combination->Shape switch
        {
            Shape.Carry => SetRoutines.CarryQuickly(ref *tags, (nint)combination)
                && SetRoutines.Carry(ref *tags, (nint)combination),
            Shape.Union => SetRoutines.Unite(ref *tags, (nint)combination),
            _ => SetRoutines.Combine(ref *tags, (nint)combination),
        });
    }

    protected override void Add(in X86Instruction instruction)
    {
        Assert.True(hasFlags || instruction.RflagsModified == RflagsBits.None, $"{instruction} changes the flags.");
        Out.Emit(instruction);
    }
}

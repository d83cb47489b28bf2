using Bodkin.Taint.Planning;
using Bodkin.Taint.Routines;
using Bodkin.Taint.Storage;
using Iced.Intel;

namespace Bodkin.Taint.Generating;

/// <summary>Writes into the code cache, and knows from one piece to the next what the scratch registers hold.</summary>
internal sealed class CacheCode(TagStore store) : TagCode
{
    // Points into the thread's tags. An operand relative to it needs only a short displacement, and takes half the
    // bytes of one from PerThread.Operand.
    private const Register Base = InlineCode.Third;

    private bool _hasBase;
    private bool _usesAvx;
    private bool _hasSavedVectors;
    private bool _hadSavedVectors;

    public InlineCode Piece { get; private set; }

    public Batch Batch { get; private set; } = null!;

    public ShadowLookup ShadowLookup => field ??= new ShadowLookup(store, this);

    public override bool AreFlagsFree => Piece.AreFlagsFree;

    public void Begin(InlineCode piece, Batch batch, bool usesAvx)
    {
        CachedAccess = batch == Batch && piece.IsKept(Value) ? CachedAccess : null;
        CachedOffset = piece.IsKept(Value) ? CachedOffset : null;
        IsLeftClear &= piece.IsKept(Left);
        _hasBase &= piece.IsKept(Base);
        (Piece, Batch, _usesAvx) = (piece, batch, usesAvx);
        ShadowLookup.Begin();
    }

    public void End() => RestoreVectors();

    public override void TakeFlags() => Piece.TakeFlags();

    public override ConditionCode ShowCondition()
    {
        Piece.ShowFlags();
        return Batch.Condition;
    }

    /// <summary>Sets the selector to whether the program's flags meet a condition.</summary>
    public void Select(ConditionCode condition)
    {
        Piece.ShowFlags();
        Add(X86Instruction.Create(
            Code.Seto_rm8 + (condition - ConditionCode.o), ThreadSlot(ThreadTags.SelectorOffset)));
    }

    /// <summary>
    /// A register that holds the program's value of <paramref name="register"/>: that register itself, or else
    /// <paramref name="spare"/>, which is loaded with it.
    /// </summary>
    public Register Read(Register register, Register spare)
    {
        Register holder = register == Register.None ? register
            : Piece.Read(Reg.Rax + (register.GetFullRegister() - Register.RAX), spare);
        if (holder == Value)
        {
            ForgetValue();
        }

        return holder;
    }

    public override X86Operand ThreadSlot(int offset, Register index = Register.None, int scale = 1)
    {
        LoadBase();
        return new X86Operand(Base, index, scale, offset - store.FirstWord - ThreadTags.ShortReach, 1);
    }

    public override X86Operand Locate(int access, int offset) => ShadowLookup.Locate(access, offset);

    public override void BeginOutOfLine()
    {
        LoadBase();
        Piece.BeginAside(ConditionCode.ne);
        _hadSavedVectors = _hasSavedVectors;
    }

    public override void EndOutOfLine()
    {
        if (!_hadSavedVectors)
        {
            RestoreVectors();
        }

        Piece.EndAside();
        ForgetAll();
    }

    public override unsafe void CallUnlessZero(Combination* combination)
    {
        Piece.CallIf(ConditionCode.ne, store.RoutineFor(combination->Shape), (nint)combination);
        ForgetAll();
    }

    // In AVX code, each switch to legacy SSE and back costs about a hundred cycles, so the AVX forms are used there.
    // They clear the upper halves of the scratch vectors, which belong to the program and so are saved first.
    protected override void Add(in X86Instruction instruction)
    {
        if (!_usesAvx || AvxForms.Of(instruction) is not X86Instruction wide)
        {
            Piece.Emit(instruction);
            return;
        }

        if (!_hasSavedVectors)
        {
            _hasSavedVectors = true;
            Piece.Emit(X86Instruction.Create(Code.VEX_Vmovups_ymmm256_ymm, SavedVector(0), AvxForms.Whole(Left)));
            Piece.Emit(X86Instruction.Create(Code.VEX_Vmovups_ymmm256_ymm, SavedVector(1), AvxForms.Whole(Right)));
        }

        Piece.Emit(wide);
    }

    private X86Operand SavedVector(int index) => ThreadSlot(ThreadTags.VectorsOffset + (index * AvxForms.Size));

    private void RestoreVectors()
    {
        if (_hasSavedVectors)
        {
            (_hasSavedVectors, IsLeftClear) = (false, false);
            Piece.Emit(X86Instruction.Create(Code.VEX_Vmovups_ymm_ymmm256, AvxForms.Whole(Left), SavedVector(0)));
            Piece.Emit(X86Instruction.Create(Code.VEX_Vmovups_ymm_ymmm256, AvxForms.Whole(Right), SavedVector(1)));
        }
    }

    private void LoadBase()
    {
        if (!_hasBase)
        {
            _hasBase = true;
            Piece.Emit(X86Instruction.Create(Code.Mov_r64_rm64, Base, store.Tags.Operand(0)));
        }
    }
}

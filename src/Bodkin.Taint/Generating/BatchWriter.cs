using Bodkin.Taint.Model;
using Bodkin.Taint.Planning;
using Bodkin.Taint.Routines;
using Bodkin.Taint.Storage;
using Iced.Intel;

namespace Bodkin.Taint.Generating;

/// <summary>
/// Writes batches into the code cache. One register keeps the latest look-up in shadow memory, for as long as the
/// accesses stay near it.
/// <code>
/// mov rax, [rbx + 8]    =>    mov  rax, [rbx + 8]
///                             (look rbx up, into near)
///                             mov  value, [near + rbx + 8]
///                             mov  gs:[the tags of rax], value
/// </code>
/// </summary>
internal sealed class BatchWriter : TagCode, IBatchWriter
{
    private const Register Near = InlineCode.Second, Base = InlineCode.Third;

    // How far from an address the cells of its look-up go on.
    private const int Span = 4096;

    private const int MaxPerAccess = 16;
    private const int MaxPerTerm = 32;

    private readonly TagStore _store;
    private readonly Lowering _lowering;
    private readonly CodeGenerator _generator;
    private readonly List<Batch> _batches = [];
    private int _batchCount;

    private InlineCode _code;
    private Batch _batch = null!;
    private bool _hasBase;
    private bool _usesAvx, _hasSavedVectors, _savesVectorsAside;

    // The address that was looked up last.
    private (Origin Origin, long Distance)? _near;

    public BatchWriter(Tool tool, TagStore store, Lowering lowering) =>
        (_store, _lowering, _generator) = (store, lowering, tool.CodeGenerator(Write));

    public override bool AreFlagsFree => _code.AreFlagsFree;

    public void StartTrace() => (_batchCount, _lowering.FirstWord) = (0, (int)_store.FirstWord);

    public Batch NewBatch()
    {
        if (_batchCount == _batches.Count)
        {
            _batches.Add(new Batch());
        }

        Batch batch = _batches[_batchCount++];
        batch.Reaches.Clear();
        batch.Sequence.Clear();
        return batch;
    }

    // The number of a preparation is the complement of its batch's.
    public void Insert(CallSite before, CallSite site)
    {
        (int number, Batch batch, int length) = (_batchCount - 1, _batches[_batchCount - 1], 0);
        if (batch.NeedsPreparing)
        {
            before.Emit(_generator, ~number, (batch.Reaches.Count + 1) * MaxPerAccess);
        }

        foreach (Assignment assignment in batch.Sequence)
        {
            length += (assignment.Terms.Count + 1) * MaxPerTerm;
        }

        site.Emit(_generator, number, length, readsFlags: batch.Flows.Selector.Kind == SelectorKind.ZeroFlag);
    }

    public override void TakeFlags() => _code.TakeFlags();

    public override ConditionCode ShowCondition()
    {
        _code.ShowFlags();
        return _batch.Condition;
    }

    public override X86Operand Own(int offset, Register index = Register.None, int scale = 1)
    {
        LoadBase();
        return new X86Operand(Base, index, scale, offset - _store.FirstWord - ThreadTags.ShortReach, 1);
    }

    public override X86Operand Locate(int access, int offset)
    {
        (AddressKind kind, Address address, Origin origin, long distance) = _batch.Reaches[access];
        int size = _store.CellSize;

        // A base and a small displacement go into the operand as they are.
        bool isDirect = kind == AddressKind.Live && Math.Abs(address.Displacement) < Span / 2
            && address is { Index: Register.None, Segment: Register.None, IsNarrow: false, Base: not Register.None }
            && (size == 1 || address.Base != Register.RSP);
        Register pointer = isDirect ? Read(address.Base, Value) : Value;
        long displacement = isDirect ? address.Displacement : 0;
        if (!isDirect && Addressed != access)
        {
            LoadAddress(access);
        }

        if (kind == AddressKind.Fixed)
        {
            return new X86Operand(Value, offset);
        }

        if (_near is not (Origin known, long lookedUp) || known != origin
            || Math.Abs(distance + (offset / size) - lookedUp) > Span - Cells.PerVector)
        {
            _store.FindCells(_code, Near, pointer, isMapped: _batch.IsAfter);
            _near = (origin, distance - displacement);
        }

        long bytes = (displacement * size) + offset;
        return size == 1
            ? new X86Operand(pointer, Near, 1, bytes, bytes == 0 ? 0 : 1)
            : new X86Operand(Near, pointer, size, bytes, bytes == 0 ? 0 : 1);
    }

    public override void BeginAside()
    {
        LoadBase();
        _code.BeginAside(ConditionCode.ne);
        _savesVectorsAside = !_hasSavedVectors;
    }

    public override void EndAside()
    {
        if (_savesVectorsAside)
        {
            RestoreVectors();
        }

        _code.EndAside();
        ForgetAll();
    }

    public override unsafe void CallUnlessZero(Combination* combination)
    {
        _code.CallIf(ConditionCode.ne, _store.RoutineFor(combination->Shape), (nint)combination);
        ForgetAll();
    }

    // Amid AVX code each turn to plain SSE and back costs the processor a hundred cycles or so. The AVX forms clear
    // the upper halves of the scratch vectors, which are the program's.
    protected override void Add(in X86Instruction instruction)
    {
        if (!_usesAvx || AvxForms.Of(instruction) is not X86Instruction wide)
        {
            _code.Emit(instruction);
            return;
        }

        if (!_hasSavedVectors)
        {
            _hasSavedVectors = true;
            _code.Emit(X86Instruction.Create(Code.VEX_Vmovups_ymmm256_ymm, SavedVector(0), AvxForms.Whole(Left)));
            _code.Emit(X86Instruction.Create(Code.VEX_Vmovups_ymmm256_ymm, SavedVector(1), AvxForms.Whole(Right)));
        }

        _code.Emit(wide);
    }

    private X86Operand SavedVector(int index) => Own(ThreadTags.VectorsOffset + (index * AvxForms.Size));

    private void RestoreVectors()
    {
        if (_hasSavedVectors)
        {
            (_hasSavedVectors, IsLeftClear) = (false, false);
            _code.Emit(X86Instruction.Create(Code.VEX_Vmovups_ymm_ymmm256, AvxForms.Whole(Left), SavedVector(0)));
            _code.Emit(X86Instruction.Create(Code.VEX_Vmovups_ymm_ymmm256, AvxForms.Whole(Right), SavedVector(1)));
        }
    }

    // Short displacements from a register take half the bytes of the thread's own operands.
    private void LoadBase()
    {
        if (!_hasBase)
        {
            _hasBase = true;
            _code.Emit(X86Instruction.Create(Code.Mov_r64_rm64, Base, _store.Tags.Operand(0)));
        }
    }

    private Register Read(Register register, Register spare)
    {
        Register holder = register == Register.None ? register
            : _code.Read(Reg.Rax + (register.GetFullRegister() - Register.RAX), spare);
        if (holder == Value)
        {
            ForgetValue();
        }

        return holder;
    }

    private void Write(InlineCode code, int piece)
    {
        Batch batch = _batches[piece < 0 ? ~piece : piece];
        Addressed = batch == _batch && code.IsKept(Value) ? Addressed : null;
        Held = code.IsKept(Value) ? Held : null;
        IsLeftClear &= code.IsKept(Left);
        _hasBase &= code.IsKept(Base);
        (_code, _batch, _near) = (code, batch, code.IsKept(Near) ? _near : null);
        if (piece < 0)
        {
            Prepare();
            return;
        }

        if (_batch.Flows.Selector.Kind == SelectorKind.ZeroFlag)
        {
            Select(ConditionCode.e);
        }

        bool mayFault = !_batch.IsAfter && _batch.Reaches.Count > 0;
        if (mayFault)
        {
            code.ExpectFault();
        }

        // The routines use plain SSE.
        _usesAvx = _batch.IsAmidAvx && !mayFault && !_lowering.MayCall(_batch.Sequence);
        _lowering.Lower(_batch.Sequence, _batch.Flows, this);
        RestoreVectors();
    }

    private void Prepare()
    {
        if (_batch.Flows.Selector is { Kind: SelectorKind.Register, Register: Register count })
        {
            Emit(Code.Mov_rm64_r64, Own(ThreadTags.SelectorOffset), Read(count, Value));
        }
        else if (_batch.NotesCondition)
        {
            Select(_batch.Condition);
        }

        for (int i = 0; i < _batch.Reaches.Count; i++)
        {
            if (_batch.Reaches[i] is { Kind: AddressKind.Saved, Address: Address address })
            {
                Evaluate(address);
                Emit(Code.Mov_rm64_r64, Own(ThreadTags.AddressOffset(i)), Value);
                Addressed = i;
            }
        }
    }

    private void Select(ConditionCode condition)
    {
        _code.ShowFlags();
        Add(X86Instruction.Create(Code.Seto_rm8 + (condition - ConditionCode.o), Own(ThreadTags.SelectorOffset)));
    }

    private unsafe void LoadAddress(int access)
    {
        (AddressKind kind, Address address, _, _) = _batch.Reaches[access];
        if (kind == AddressKind.Fixed)
        {
            SetValue((nint)_store.At((ulong)address.Displacement));
        }
        else if (kind == AddressKind.Saved)
        {
            Emit(Code.Mov_r64_rm64, Value, Own(ThreadTags.AddressOffset(access)));
        }
        else
        {
            Evaluate(address);
        }

        Addressed = access;
    }

    private void Evaluate(in Address address)
    {
        Register @base = Read(address.Base, Value), index = Read(address.Index, @base == Value ? Near : Value);
        long displacement = address.IsNarrow ? (uint)address.Displacement : address.Displacement;
        _near = index == Near || address.Segment != Register.None ? null : _near;
        if (@base == Register.None && index == Register.None)
        {
            SetValue((nint)displacement);
        }
        else if (@base != Value || address is not { Index: Register.None, Displacement: 0, IsNarrow: false })
        {
            // The low half of a sum does not depend on the high halves of its terms.
            int displacementSize = @base == Register.None ? sizeof(ulong) : displacement == 0 ? 0 : 1;
            var sum = new X86Operand(@base, index, address.Scale, (int)displacement, displacementSize);
            Emit(address.IsNarrow ? Code.Lea_r32_m : Code.Lea_r64_m, address.IsNarrow ? Value32 : Value, sum);
        }

        if (address.Segment != Register.None)
        {
            Register segment = _code.Read(address.Segment == Register.FS ? Reg.FsBase : Reg.GsBase, Near);
            Emit(Code.Lea_r64_m, Value, new X86Operand(Value, segment));
        }
    }
}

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
    private const Register Near = InlineCode.Second;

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
        X86Operand field = _store.Tags.Operand(offset);
        return index == Register.None ? field : new X86Operand(
            Register.None, index, scale, field.Displacement, field.DisplSize, false, field.SegmentPrefix);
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

    public override void BeginAside() => _code.BeginAside(ConditionCode.ne);

    public override void EndAside()
    {
        _code.EndAside();
        ForgetAll();
    }

    public override unsafe void CallUnlessZero(Combination* combination)
    {
        _code.CallIf(ConditionCode.ne, _store.RoutineFor(combination->Shape), (nint)combination);
        ForgetAll();
    }

    protected override void Add(in X86Instruction instruction) => _code.Emit(instruction);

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

        if (!_batch.IsAfter && _batch.Reaches.Count > 0)
        {
            code.ExpectFault();
        }

        _lowering.Lower(_batch.Sequence, _batch.Flows, this);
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

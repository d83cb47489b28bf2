using Bodkin.Taint.Model;
using Bodkin.Taint.Planning;
using Bodkin.Taint.Routines;
using Bodkin.Taint.Storage;
using Iced.Intel;

namespace Bodkin.Taint.Generating;

/// <summary>
/// Keeps the batches of a trace until the engine asks for their code. Each batch is one piece of inline code. It may
/// have a second piece, before its first instruction, that saves what the instruction overwrites.
/// </summary>
internal sealed class BatchWriter : IBatchWriter
{
    // Bounds on the instructions that are written.
    private const int MaxPerAccess = 16;
    private const int MaxPerTerm = 32;

    private readonly TagStore _store;
    private readonly Lowering _lowering;
    private readonly CacheCode _code;
    private readonly CodeGenerator _generator;
    private readonly List<Batch> _batches = [];
    private int _batchCount;

    public BatchWriter(Tool tool, TagStore store, Lowering lowering) =>
        (_store, _lowering, _code, _generator) = (store, lowering, new CacheCode(store), tool.CodeGenerator(Write));

    public void StartTrace() => (_batchCount, _lowering.FirstWord) = (0, (int)_store.FirstWord);

    public Batch NewBatch()
    {
        if (_batchCount == _batches.Count)
        {
            _batches.Add(new Batch());
        }

        Batch batch = _batches[_batchCount++];
        batch.Accesses.Clear();
        batch.Sequence.Clear();
        return batch;
    }

    // The piece that prepares for batch n has the number ~n.
    public void Insert(CallSite before, CallSite site)
    {
        (int number, Batch batch, int length) = (_batchCount - 1, _batches[_batchCount - 1], 0);
        if (batch.NeedsPreparing)
        {
            before.Emit(_generator, ~number, (batch.Accesses.Count + 1) * MaxPerAccess);
        }

        foreach (Assignment assignment in batch.Sequence)
        {
            length += (assignment.Terms.Count + 1) * MaxPerTerm;
        }

        site.Emit(_generator, number, length, readsFlags: batch.Flows.Selector.Kind == SelectorKind.ZeroFlag);
    }

    private void Write(InlineCode code, int piece)
    {
        Batch batch = _batches[piece < 0 ? ~piece : piece];
        bool mayFault = !batch.IsAfter && batch.Accesses.Count > 0;

        // A batch that may call a routine does not use the AVX forms, since the routines use legacy SSE.
        _code.Begin(code, batch, usesAvx: batch.IsAmidAvx && !mayFault && !_lowering.MayCall(batch.Sequence));
        if (piece < 0)
        {
            Prepare(batch);
            return;
        }

        if (batch.Flows.Selector.Kind == SelectorKind.ZeroFlag)
        {
            _code.Select(ConditionCode.e);
        }

        if (mayFault)
        {
            code.ExpectFault();
        }

        _lowering.Lower(batch.Sequence, batch.Flows, _code);
        _code.End();
    }

    private void Prepare(Batch batch)
    {
        if (batch.Flows.Selector is { Kind: SelectorKind.Register, Register: Register count })
        {
            _code.Emit(
                Code.Mov_rm64_r64, _code.ThreadSlot(ThreadTags.SelectorOffset), _code.Read(count, TagCode.Value));
        }
        else if (batch.NotesCondition)
        {
            _code.Select(batch.Condition);
        }

        _code.ShadowLookup.SaveAddresses();
    }
}

using System.Collections;

namespace Bodkin;

/// <summary>The blocks of a trace or a routine. A <c>foreach</c> over it allocates nothing.</summary>
public readonly struct BlockList : IReadOnlyList<Block>
{
    private readonly CodeView _view;

    internal BlockList(CodeView view) => _view = view;

    /// <inheritdoc/>
    public int Count => _view.Code.BlockCount;

    /// <inheritdoc/>
    public Block this[int index] =>
        (uint)index < (uint)Count ? new(_view, index) : throw new ArgumentOutOfRangeException(nameof(index));

    /// <summary>Walks the blocks in order.</summary>
    public ListEnumerator<BlockList, Block> GetEnumerator() => new(this);

    IEnumerator<Block> IEnumerable<Block>.GetEnumerator() => GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}

/// <summary>The instructions of a trace, a block or a routine. A <c>foreach</c> over it allocates nothing.</summary>
public readonly struct InstructionList : IReadOnlyList<Instruction>
{
    private readonly CodeView _view;
    private readonly int _first;

    internal InstructionList(CodeView view, int first, int count) => (_view, _first, Count) = (view, first, count);

    /// <inheritdoc/>
    public int Count { get; }

    /// <inheritdoc/>
    public Instruction this[int index] =>
        (uint)index < (uint)Count ? new(_view, _first + index) : throw new ArgumentOutOfRangeException(nameof(index));

    /// <summary>Walks the instructions in order.</summary>
    public ListEnumerator<InstructionList, Instruction> GetEnumerator() => new(this);

    IEnumerator<Instruction> IEnumerable<Instruction>.GetEnumerator() => GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}

/// <summary>The memory operands of an instruction. A <c>foreach</c> over it allocates nothing.</summary>
public readonly struct MemoryOperandList : IReadOnlyList<MemoryOperand>
{
    private readonly CodeView _view;
    private readonly int _instruction;

    internal MemoryOperandList(CodeView view, int instruction) =>
        (_view, _instruction, Count) = (view, instruction, view.Code.MemoryOf(instruction).Length);

    /// <inheritdoc/>
    public int Count { get; }

    /// <inheritdoc/>
    public MemoryOperand this[int index] =>
        (uint)index < (uint)Count
            ? new(_view, _instruction, index)
            : throw new ArgumentOutOfRangeException(nameof(index));

    /// <summary>Walks the operands, reads first.</summary>
    public ListEnumerator<MemoryOperandList, MemoryOperand> GetEnumerator() => new(this);

    IEnumerator<MemoryOperand> IEnumerable<MemoryOperand>.GetEnumerator() => GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}

/// <summary>Walks a list by index.</summary>
public struct ListEnumerator<TList, TItem> : IEnumerator<TItem>
    where TList : struct, IReadOnlyList<TItem>
{
    private readonly TList _list;
    private int _index;

    internal ListEnumerator(TList list) => (_list, _index) = (list, -1);

    /// <inheritdoc/>
    public readonly TItem Current => _list[_index];

    readonly object? IEnumerator.Current => Current;

    /// <inheritdoc/>
    public bool MoveNext() => ++_index < _list.Count;

    /// <inheritdoc/>
    public void Reset() => _index = -1;

    /// <inheritdoc/>
    public readonly void Dispose()
    {
    }
}

using System.Collections;

namespace Bodkin;

/// <summary>The blocks of a trace. A <c>foreach</c> over it allocates nothing.</summary>
public readonly struct BlockList : IReadOnlyList<Block>
{
    private readonly TraceView _view;

    internal BlockList(TraceView view) => _view = view;

    /// <inheritdoc/>
    public int Count => _view.Trace.BlockCount;

    /// <inheritdoc/>
    public Block this[int index] => (uint)index < (uint)Count ? new(_view, index) : throw new ArgumentOutOfRangeException(nameof(index));

    /// <summary>Walks the blocks in order.</summary>
    public ListEnumerator<BlockList, Block> GetEnumerator() => new(this);

    IEnumerator<Block> IEnumerable<Block>.GetEnumerator() => GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}

/// <summary>The instructions of a trace or a block. A <c>foreach</c> over it allocates nothing.</summary>
public readonly struct InstructionList : IReadOnlyList<Instruction>
{
    private readonly TraceView _view;
    private readonly int _first;

    internal InstructionList(TraceView view, int first, int count) => (_view, _first, Count) = (view, first, count);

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

/// <summary>Walks a list by index.</summary>
public struct ListEnumerator<TList, TItem> : IEnumerator<TItem>
    where TList : struct, IReadOnlyList<TItem>
{
    private readonly TList _list;
    private int _index;

    internal ListEnumerator(TList list) => (_list, _index) = (list, -1);

    /// <inheritdoc/>
    public TItem Current => _list[_index];

    object? IEnumerator.Current => Current;

    /// <inheritdoc/>
    public bool MoveNext() => ++_index < _list.Count;

    /// <inheritdoc/>
    public void Reset() => _index = -1;

    /// <inheritdoc/>
    public readonly void Dispose()
    {
    }
}

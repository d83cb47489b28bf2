namespace Bodkin.Profiles;

/// <summary>A number for each context.</summary>
public sealed class Metric
{
    /// <summary>
    /// The name of the metric that counts calls. A call is counted at the context where it arrives: the first
    /// instruction that the callee runs, whose parent is the call. Exports make the call graph's counts from it.
    /// </summary>
    public const string Calls = "calls";

    private readonly ContextTree _tree;
    private long[] _own = [];
    private long[]? _inclusive;

    internal Metric(ContextTree tree, string name, string unit) => (_tree, Name, Unit) = (tree, name, unit);

    /// <summary>What it measures, such as <c>instructions</c> or <c>dead bytes</c>.</summary>
    public string Name { get; }

    /// <summary><c>count</c> or <c>bytes</c>.</summary>
    public string Unit { get; }

    /// <summary>A context's value.</summary>
    public long this[uint handle] => At(_tree.IndexOfNonZero(handle));

    /// <summary>The sum of all its values.</summary>
    public long Total => _own.AddUp(value => value);

    /// <summary>Adds to the value of a context that is in the tree.</summary>
    public void Add(uint handle, long amount) => AddAt(_tree.IndexOfNonZero(handle), amount);

    /// <summary>A context's value, with those of all contexts below it.</summary>
    public long Inclusive(uint handle) => InclusiveAt(_tree.IndexOfNonZero(handle));

    internal long At(int index) => index < _own.Length ? _own[index] : 0;

    internal void AddAt(int index, long amount)
    {
        if (index >= _own.Length)
        {
            Array.Resize(ref _own, Math.Max(_tree.Count, _own.Length + (_own.Length / 2)));
        }

        _own[index] += amount;
        _inclusive = null;
    }

    internal long InclusiveAt(int index) =>
        (_inclusive?.Length == _tree.Count ? _inclusive : _inclusive = SumUpwards())[index];

    private long[] SumUpwards()
    {
        long[] sums = new long[_tree.Count];
        ReadOnlySpan<int> parents = _tree.Parents;
        for (int i = sums.Length - 1; i >= 0; i--)
        {
            sums[i] += At(i);
            if (parents[i] != ContextTree.None)
            {
                sums[parents[i]] += sums[i];
            }
        }

        return sums;
    }
}

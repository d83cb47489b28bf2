namespace Bodkin.Provenance;

/// <summary>What each path leads to, while files and folders are renamed.</summary>
internal sealed class PathTable<T>
    where T : class
{
    private readonly Dictionary<RawPath, T> _values = [];

    private readonly SortedSet<RawPath> _paths =
        new(Comparer<RawPath>.Create(static (a, b) => string.CompareOrdinal(a.Text, b.Text)));

    public IEnumerable<(RawPath Path, T Value)> All => _paths.Select(path => (path, _values[path]));

    /// <summary>Null stands for no entry.</summary>
    public T? this[RawPath path]
    {
        get => _values.GetValueOrDefault(path);
        set
        {
            if (value is null)
            {
                _paths.Remove(path);
                _values.Remove(path);
            }
            else
            {
                _paths.Add(path);
                _values[path] = value;
            }
        }
    }

    /// <summary>Carries out a record. Returns what has got a new path, with that path.</summary>
    public List<(RawPath Path, T Value)> Apply(RawRecord.Named named)
    {
        List<(RawPath Path, T Value)> moved = named.How == Naming.Link
            ? this[named.From] is T linked ? [(named.To, linked)] : []
            : Take(named.From, named.To);
        if (named.How == Naming.Exchange)
        {
            moved.AddRange(Take(named.To, named.From));
        }

        this[named.To] = null;
        moved.ForEach(entry => this[entry.Path] = entry.Value);
        return moved;
    }

    private List<(RawPath Path, T Value)> Take(RawPath from, RawPath to)
    {
        (RawPath first, RawPath last) = from.Inside();
        List<RawPath> paths = this[from] is null ? [.. _paths.GetViewBetween(first, last)] : [from];
        List<(RawPath, T)> taken = paths.ConvertAll(path => (path.Moved(from, to), _values[path]));
        paths.ForEach(path => this[path] = null);
        return taken;
    }
}

namespace Bodkin.Binaries.Dwarf;

/// <summary>A unit's functions, and the calls that were inlined into them.</summary>
internal sealed class ScopeTree
{
    private const int MaxNesting = 1024;
    private const int MaxOriginLinks = 16;

    private readonly Unit unit;
    private readonly List<Scope> scopes = [];
    private readonly Dictionary<(Unit, ulong), string> names = [];
    private readonly RangeIndex index;

    public ScopeTree(Unit unit)
    {
        this.unit = unit;
        var ranges = new CodeRanges();
        Stack<int> enclosing = [];
        int current = -1;
        for (ByteReader reader = unit.FirstEntry(); !reader.AtEnd;)
        {
            int offset = reader.Position;
            Entry entry = unit.ReadEntry(ref reader);
            if (entry.Tag == Tag.End)
            {
                current = enclosing.TryPop(out int outer) ? outer : -1;
                continue;
            }

            // A call inside a function that the linker discarded may still have addresses, which mean nothing.
            bool isInlined = entry.Tag == Tag.InlinedSubroutine && current >= 0;
            int own = entry.Tag == Tag.Subprogram ? -1 : current;
            if ((isInlined || entry.Tag == Tag.Subprogram) && ranges.Add(unit, entry, scopes.Count))
            {
                scopes.Add(new Scope(offset, own, entry.CallFile, entry.CallLine, entry.CallColumn));
                own = scopes.Count - 1;
            }

            if (entry.HasChildren)
            {
                Damage.Unless(enclosing.Count < MaxNesting, "DWARF entries nest too deeply");
                enclosing.Push(current);
                current = own;
            }
        }

        index = new RangeIndex(ranges.All);
    }

    public List<BinaryFrame> FramesAt(ulong address, LineTable? lines)
    {
        List<BinaryFrame> frames = [];
        BinaryLine line = lines?.LineAt(address) ?? BinaryLine.Unknown;
        for (int i = index.Find(address); i >= 0; i = scopes[i].Caller)
        {
            Scope scope = scopes[i];
            frames.Add(new BinaryFrame(NameAt(unit, (ulong)scope.Offset, MaxOriginLinks), line, scope.Caller >= 0));
            line = lines?.ToLine(scope.CallFile, scope.CallLine, scope.CallColumn) ?? BinaryLine.Unknown;
        }

        return frames;
    }

    /// <summary>The mangled name if there is one, else the plain name.</summary>
    private string NameAt(Unit owner, ulong offset, int linksLeft)
    {
        if (!names.TryGetValue((owner, offset), out string? name))
        {
            Damage.Unless(linksLeft > 0, "DWARF entries refer to each other in a circle");
            ByteReader reader = owner.EntryAt(offset);
            Entry entry = owner.ReadEntry(ref reader);
            name = owner.StringOf(entry.LinkageName);
            if (name is null && owner.Follow(entry.AbstractOrigin) is { } origin)
            {
                name = NameAt(origin.Unit, origin.Offset, linksLeft - 1);
            }

            names[(owner, offset)] = name = string.IsNullOrEmpty(name) ? owner.StringOf(entry.Name) ?? "" : name;
        }

        return name;
    }

    /// <summary>Caller is the scope that this one was inlined into, or -1.</summary>
    private readonly record struct Scope(int Offset, int Caller, ulong CallFile, ulong CallLine, ulong CallColumn);
}

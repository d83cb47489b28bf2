namespace Bodkin.Binaries.Dwarf;

internal readonly record struct FieldLayout(Field Field, Form Form, long ImplicitValue);

internal sealed record Abbreviation(Tag Tag, bool HasChildren, FieldLayout[] Fields);

/// <summary>One table of <c>.debug_abbrev</c>, read only as far as the codes that are asked for.</summary>
internal sealed class Abbreviations(ReadOnlyMemory<byte> section, ulong offset, Budget budget)
{
    private const int MaxFields = 256;

    private readonly Dictionary<ulong, Abbreviation> known = [];
    private int bytesRead;
    private bool hasPeeked;

    public Abbreviation this[ulong code] => known.GetValueOrDefault(code) ?? ReadUpTo(code);

    /// <summary>Reads one abbreviation and keeps nothing. Most units are never read past their first entry.</summary>
    public Abbreviation Peek(ulong code)
    {
        // After dwz, many units use one long table, and scanning it for each of them would be quadratic.
        if (hasPeeked)
        {
            return this[code];
        }

        hasPeeked = true;
        var reader = new ByteReader(section.Span, offset);
        List<FieldLayout> fields = [];
        while (true)
        {
            if (ReadNext(ref reader, fields, out Tag tag, out bool hasChildren) == code)
            {
                return new Abbreviation(tag, hasChildren, [.. fields]);
            }
        }
    }

    private Abbreviation ReadUpTo(ulong code)
    {
        var reader = new ByteReader(section.Span, offset + (ulong)bytesRead);
        List<FieldLayout> fields = [];
        while (true)
        {
            ulong next = ReadNext(ref reader, fields, out Tag tag, out bool hasChildren);
            bytesRead = reader.Position - (int)offset;
            known[next] = new Abbreviation(tag, hasChildren, [.. fields]);
            if (next == code)
            {
                return known[next];
            }
        }
    }

    private ulong ReadNext(ref ByteReader reader, List<FieldLayout> fields, out Tag tag, out bool hasChildren)
    {
        int start = reader.Position;
        ulong code = reader.Uleb();
        Damage.Unless(code != 0, "unknown DWARF abbreviation");
        tag = (Tag)reader.Uleb();
        hasChildren = reader.Byte() != 0;
        fields.Clear();
        while (((Field)reader.Uleb(), (Form)reader.Uleb()) is (var field, var form) and not (0, 0))
        {
            Damage.Unless(fields.Count < MaxFields, "a DWARF entry has too many attributes");
            fields.Add(new FieldLayout(field, form, form == Form.ImplicitConstant ? reader.Sleb() : 0));
        }

        budget.Spend(reader.Position - start);
        return code;
    }
}

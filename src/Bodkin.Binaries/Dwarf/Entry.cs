namespace Bodkin.Binaries.Dwarf;

/// <summary>A debugging information entry, reduced to the attributes that lead from an address to its source.</summary>
internal struct Entry
{
    public Tag Tag;
    public bool HasChildren;
    public Value Name;
    public Value LinkageName;

    /// <summary>The abstract instance or declaration that holds the attributes which this entry leaves out.</summary>
    public Value AbstractOrigin;
    public Value LowAddress;
    public Value HighAddress;
    public Value Ranges;
    public ulong CallFile;
    public ulong CallLine;
    public ulong CallColumn;

    public void Set(Field field, Value value)
    {
        switch (field)
        {
            case Field.Name:
                Name = value;
                break;
            case Field.LinkageName or Field.MipsLinkageName:
                LinkageName = value;
                break;
            case Field.AbstractOrigin or Field.Specification:
                AbstractOrigin = value;
                break;
            case Field.LowAddress:
                LowAddress = value;
                break;
            case Field.HighAddress:
                HighAddress = value;
                break;
            case Field.Ranges:
                Ranges = value;
                break;
            case Field.CallFile:
                CallFile = value.Number;
                break;
            case Field.CallLine:
                CallLine = value.Number;
                break;
            case Field.CallColumn:
                CallColumn = value.Number;
                break;
        }
    }
}

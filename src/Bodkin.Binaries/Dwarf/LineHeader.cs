namespace Bodkin.Binaries.Dwarf;

/// <summary>The header of a line table: how its program is encoded, and the files that it refers to.</summary>
internal sealed class LineHeader
{
    private readonly Unit unit;
    private readonly List<string> folders = [];
    private readonly List<string> files = [];

    /// <summary>Leaves the reader at the start of the program.</summary>
    public LineHeader(Unit unit, ref ByteReader reader, int offsetSize)
    {
        this.unit = unit;
        int version = reader.Read<ushort>();
        Damage.Unless(version is >= 2 and <= 5, "unknown version of a DWARF line table");

        // The sizes of an address and a segment selector.
        reader.Skip(version >= 5 ? 2u : 0);
        ulong length = reader.Number(offsetSize);
        ByteReader header = reader;
        reader.Skip(length);

        InstructionSize = header.Byte();

        // Operations per instruction, and whether rows start as statements.
        header.Skip(version >= 4 ? 2u : 1);
        LineBase = header.Read<sbyte>();
        LineRange = header.Byte();
        FirstSpecialOpcode = header.Byte();
        Damage.Unless(LineRange > 0 && FirstSpecialOpcode > 0, "bad header of a DWARF line table");
        OperandCounts = [0, .. header.Take(FirstSpecialOpcode - 1u)];

        if (version >= 5)
        {
            var format = new Format(version, offsetSize, unit.Format.AddressSize);
            ReadList(ref header, format, (name, _) => AddFolder(name));
            ReadList(ref header, format, AddFile);
        }
        else
        {
            ReadOldLists(ref header);
        }
    }

    /// <summary><c>DW_LNCT_*</c>.</summary>
    private enum Content : ulong
    {
        Path = 1,
        FolderIndex = 2,
    }

    public byte InstructionSize { get; }

    public sbyte LineBase { get; }

    public byte LineRange { get; }

    public byte FirstSpecialOpcode { get; }

    /// <summary>Indexed by standard opcode.</summary>
    public byte[] OperandCounts { get; }

    /// <summary>Empty if the table has no such file.</summary>
    public string File(ulong index) => index < (ulong)files.Count ? files[(int)index] : "";

    /// <summary>Reads what follows a file's name before DWARF 5: its folder, date and size.</summary>
    public void ReadOldFile(string name, ref ByteReader reader)
    {
        AddFile(name, reader.Uleb());
        reader.Uleb();
        reader.Uleb();
    }

    private void ReadOldLists(ref ByteReader header)
    {
        AddFolder(unit.CompileFolder);
        while (header.String() is { Length: > 0 } folder)
        {
            AddFolder(folder);
        }

        // Files count from 1.
        files.Add("");
        while (header.String() is { Length: > 0 } name)
        {
            ReadOldFile(name, ref header);
        }
    }

    private void ReadList(ref ByteReader header, Format format, Action<string, ulong> add)
    {
        var layout = new (Content, Form)[header.Byte()];
        for (int i = 0; i < layout.Length; i++)
        {
            layout[i] = ((Content)header.Uleb(), (Form)header.Uleb());
        }

        ulong count = header.Uleb();
        Damage.Unless(count <= (ulong)header.Remaining, "too many files in a DWARF line table");
        for (; count > 0; count--)
        {
            unit.File.Budget.Spend(layout.Length + 1);
            (string name, ulong folder) = ("", 0);
            foreach ((Content content, Form form) in layout)
            {
                Value value = Value.Read(ref header, form, format);
                if (content == Content.Path)
                {
                    name = value.Kind == ValueKind.InlineString
                        ? ByteReader.StringAt(unit.File.Lines, value.Number)
                        : unit.StringOf(value) ?? "";
                }

                folder = content == Content.FolderIndex ? value.Number : folder;
            }

            add(name, folder);
        }
    }

    // The first folder is the compiler's own, to which the others are relative.
    private void AddFolder(string name) => folders.Add(InFolder(name, 0));

    private void AddFile(string name, ulong folder) => files.Add(InFolder(name, folder));

    private string InFolder(string name, ulong folder) =>
        unit.File.Budget.Keep(folder < (ulong)folders.Count ? Path.Combine(folders[(int)folder], name) : name);
}

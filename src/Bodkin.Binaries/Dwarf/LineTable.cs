namespace Bodkin.Binaries.Dwarf;

/// <summary>A unit's source lines: the result of running its line program. It never changes once built.</summary>
internal sealed class LineTable
{
    private readonly LineHeader header;
    private readonly List<Row> rows = [];
    private readonly List<OwnedRange> ranges = [];
    private readonly Lazy<RangeIndex> index;

    public LineTable(Unit unit, ulong offset)
    {
        ByteReader program = new ByteReader(unit.File.Lines, offset).Record(out int offsetSize);
        unit.File.Budget.Spend(program.Remaining);
        header = new LineHeader(unit, ref program, offsetSize);
        Run(ref program);
        index = new(() => new RangeIndex(ranges));
    }

    /// <summary><c>DW_LNS_*</c>.</summary>
    private enum Opcode : byte
    {
        Extended = 0,
        Copy = 1,
        AdvanceAddress = 2,
        AdvanceLine = 3,
        SetFile = 4,
        SetColumn = 5,
        AdvanceAddressByConstant = 8,
        AdvanceAddressUnscaled = 9,
    }

    /// <summary><c>DW_LNE_*</c>.</summary>
    private enum ExtendedOpcode : byte
    {
        EndSequence = 1,
        SetAddress = 2,
        DefineFile = 3,
    }

    public IReadOnlyList<OwnedRange> Ranges => ranges;

    public BinaryLine LineOf(int owner) => ToLine(rows[owner].File, rows[owner].Line, rows[owner].Column);

    public BinaryLine? LineAt(ulong address) => index.Value.Find(address) is >= 0 and int owner ? LineOf(owner) : null;

    public BinaryLine ToLine(ulong file, ulong line, ulong column) =>
        new(header.File(file), (int)Math.Min(line, int.MaxValue), (int)Math.Min(column, int.MaxValue));

    private void Run(ref ByteReader program)
    {
        while (!program.AtEnd)
        {
            RunSequence(ref program);
        }
    }

    private void RunSequence(ref ByteReader program)
    {
        var state = new Row(File: 1, Line: 1, Column: 0);
        ulong address = 0;
        bool isLive = false;
        (ulong Address, Row Row) previous = default;
        while (!program.AtEnd)
        {
            byte opcode = program.Byte();
            if (opcode >= header.FirstSpecialOpcode)
            {
                address += AdvanceOf(opcode);
                state.Line += (uint)(header.LineBase + ((opcode - header.FirstSpecialOpcode) % header.LineRange));
                EmitRow();
                continue;
            }

            switch ((Opcode)opcode)
            {
                case Opcode.Extended:
                    var operation = new ByteReader(program.Take(program.Uleb()));
                    switch (operation.AtEnd ? 0 : (ExtendedOpcode)operation.Byte())
                    {
                        case ExtendedOpcode.EndSequence:
                            EmitRow();
                            return;
                        case ExtendedOpcode.SetAddress:
                            address = operation.Number(operation.Remaining);
                            isLive = CodeRanges.IsLive(address);
                            break;
                        case ExtendedOpcode.DefineFile:
                            header.ReadOldFile(operation.String(), ref operation);
                            break;
                    }

                    break;
                case Opcode.Copy:
                    EmitRow();
                    break;
                case Opcode.AdvanceAddress:
                    address += program.Uleb() * header.InstructionSize;
                    break;
                case Opcode.AdvanceLine:
                    state.Line += (uint)program.Sleb();
                    break;
                case Opcode.SetFile:
                    state.File = (uint)program.Uleb();
                    break;
                case Opcode.SetColumn:
                    state.Column = (uint)program.Uleb();
                    break;
                case Opcode.AdvanceAddressByConstant:
                    address += AdvanceOf(byte.MaxValue);
                    break;
                case Opcode.AdvanceAddressUnscaled:
                    address += program.Read<ushort>();
                    break;
                default:
                    for (int i = 0; i < header.OperandCounts[opcode]; i++)
                    {
                        program.Uleb();
                    }

                    break;
            }
        }

        // A row holds until the next. Line 0 marks code that the compiler made up.
        void EmitRow()
        {
            if (isLive && previous.Row.Line != 0 && previous.Address < address)
            {
                ranges.Add(new OwnedRange(previous.Address, address, rows.Count));
                rows.Add(previous.Row);
            }

            previous = isLive ? (address, state) : default;
        }
    }

    private ulong AdvanceOf(byte specialOpcode) =>
        (ulong)((specialOpcode - header.FirstSpecialOpcode) / header.LineRange * header.InstructionSize);

    private record struct Row(uint File, uint Line, uint Column);
}

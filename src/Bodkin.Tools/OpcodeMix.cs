using System.Text;

namespace Bodkin.Tools;

/// <summary><c>opcodemix</c>: counts instructions by opcode and use of memory, in the images and as they run.</summary>
internal sealed class OpcodeMix
{
    // The rows above the opcodes. A size in bytes is added to the last two.
    private const int Total = 3000, Atomic = 3001, StackRead = 3002, StackWrite = 3003, IpRead = 3004, IpWrite = 3005;
    private const int MemoryRead = 3006, MemoryWrite = MemoryRead + LargestSize + 1;
    private const int LargestSize = 512;
    private const int RowCount = MemoryWrite + LargestSize + 1;

    // A cell of the table is named by one character: its row's number, plus RowCount for a predicated instruction. A
    // block's key is the string of its cells, so blocks with the same mix share a counter.
    private readonly Counters<string> _executed;
    private readonly long[] _inImages = new long[2 * RowCount];
    private readonly string?[] _mnemonics = new string?[Total];

    private OpcodeMix(Tool tool)
    {
        _executed = new Counters<string>(tool);
        tool.OnRoutine(routine =>
        {
            var cells = new StringBuilder();
            foreach (Instruction instruction in routine.Instructions)
            {
                Classify(instruction, cells);
            }

            lock (_inImages)
            {
                Add(_inImages, cells.ToString(), 1);
            }
        });
        tool.OnBlock(block =>
        {
            var cells = new StringBuilder();
            foreach (Instruction instruction in block.Instructions)
            {
                Classify(instruction, cells);
            }

            _executed.Count(block.Anywhere, cells.ToString());
        });
        tool.Summarize(WriteText, json =>
        {
            json.Add("static", Rows(_inImages), Members).Add("dynamic", Rows(Executed()), Members);

            void Members(Row row) =>
                json.Add("name", row.Name).Add("unpredicated", row.Unpredicated).Add("predicated", row.Predicated);
        });
    }

    public static void SetUp(Tool tool) => _ = new OpcodeMix(tool);

    private static void Add(long[] table, string cells, long count)
    {
        foreach (char cell in cells)
        {
            table[cell] += count;
        }
    }

    private void Classify(Instruction instruction, StringBuilder cells)
    {
        int column = instruction.IsPredicated ? RowCount : 0;
        _mnemonics[instruction.Opcode] ??= instruction.Mnemonic;
        Note(instruction.Opcode);
        Note(Total);
        Note(Atomic, instruction.IsAtomic);
        foreach (MemoryOperand operand in instruction.MemoryOperands)
        {
            Note(MemoryRead + Math.Min(operand.Size, LargestSize), operand.IsRead);
            Note(MemoryWrite + Math.Min(operand.Size, LargestSize), operand.IsWritten);
            Note(StackRead, operand.IsStack && operand.IsRead);
            Note(StackWrite, operand.IsStack && operand.IsWritten);
            Note(IpRead, operand.IsIpRelative && operand.IsRead);
            Note(IpWrite, operand.IsIpRelative && operand.IsWritten);
        }

        void Note(int row, bool applies = true) => cells.Append((char)(column + row), applies ? 1 : 0);
    }

    private long[] Executed()
    {
        long[] table = new long[2 * RowCount];
        _executed.ForEach((cells, count) => Add(table, cells, count));
        return table;
    }

    private IEnumerable<Row> Rows(long[] table)
    {
        for (int row = 0; row < RowCount; row++)
        {
            if (table[row] != 0 || table[RowCount + row] != 0)
            {
                yield return new Row(row, NameOf(row), table[row], table[RowCount + row]);
            }
        }
    }

    private string NameOf(int row) => row switch
    {
        < Total => _mnemonics[row]!,
        Total => "*total",
        Atomic => "*mem-atomic",
        StackRead => "*stack-read",
        StackWrite => "*stack-write",
        IpRead => "*iprel-read",
        IpWrite => "*iprel-write",
        < MemoryWrite => $"*mem-read-{row - MemoryRead}",
        _ => $"*mem-write-{row - MemoryWrite}",
    };

    private void WriteText(TextWriter output)
    {
        WriteSection("$static-counts", _inImages);
        output.WriteLine();
        WriteSection("$dynamic-counts", Executed());
        output.WriteLine("# $eof");

        void WriteSection(string title, long[] table)
        {
            output.WriteLine($"#\n# {title}\n#\n#     opcode       count-unpredicated    count-predicated\n#");
            foreach (Row row in Rows(table))
            {
                output.WriteLine($"{row.Index,4} {row.Name,-15} {row.Unpredicated,16} {row.Predicated,16}");
            }
        }
    }

    private sealed record Row(int Index, string Name, long Unpredicated, long Predicated);
}

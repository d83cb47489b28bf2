using System.Runtime.InteropServices;
using System.Text;

namespace Bodkin.Gpu.Spirv;

/// <summary>One SPIR-V instruction. Its type and its result are zero if it has none.</summary>
internal sealed class Operation(Op op, uint type, uint result, params uint[] operands)
{
    public Op Op { get; set; } = op;

    public uint Type => type;

    public uint Result => result;

    public uint[] Operands { get; set; } = operands;

    /// <summary>
    /// Which operands are ids. This and the next three are set only in an operation that was read from a module.
    /// </summary>
    public int[] IdPositions { get; set; } = [];

    /// <summary>In words, from the start of the module.</summary>
    public int Offset { get; init; }

    public SourceLine? Line { get; set; }

    /// <summary>The function that it is in, or null outside of all.</summary>
    public SpirvFunction? Owner { get; set; }

    public string Name => Grammar.Forms[Op].Name;

    public IEnumerable<uint> Ids => IdPositions.Select(position => Operands[position]);

    public uint this[int position] =>
        position < Operands.Length ? Operands[position] : throw Malformed("has too few operands");

    /// <summary>A string as operands: its UTF-8, ended and padded with zeros.</summary>
    public static uint[] Encode(string text)
    {
        uint[] words = new uint[(Encoding.UTF8.GetByteCount(text) / sizeof(uint)) + 1];
        Encoding.UTF8.GetBytes(text, MemoryMarshal.AsBytes(words.AsSpan()));
        return words;
    }

    public string TextAt(int position) => Encoding.UTF8.GetString(BytesAt(position));

    public int WordsOfTextAt(int position) => (BytesAt(position).Length / sizeof(uint)) + 1;

    /// <summary>The operands, with each id replaced.</summary>
    public uint[] Renumbered(Func<uint, uint> map)
    {
        uint[] words = [.. Operands];
        foreach (int position in IdPositions)
        {
            words[position] = map(words[position]);
        }

        return words;
    }

    public KernelException Malformed(string problem) => KernelException.Malformed(Offset, $"{Name} {problem}");

    public void WriteTo(List<uint> words)
    {
        int length = 1 + (type == 0 ? 0 : 1) + (result == 0 ? 0 : 1) + Operands.Length;
        words.Add(length <= ushort.MaxValue
            ? ((uint)length << 16) | (uint)Op
            : throw new KernelException($"an {Name} would be longer than SPIR-V allows"));
        words.AddRange(type != 0 ? [type, result] : result != 0 ? [result] : []);
        words.AddRange(Operands);
    }

    private ReadOnlySpan<byte> BytesAt(int position)
    {
        ReadOnlySpan<byte> bytes = MemoryMarshal.AsBytes(Operands.AsSpan(position));
        return bytes.IndexOf((byte)0) is >= 0 and int end ? bytes[..end] : throw Malformed("has a string with no end");
    }
}

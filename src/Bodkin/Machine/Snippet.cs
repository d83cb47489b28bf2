using System.Runtime.Intrinsics;
using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>
/// Position-independent code that is assembled once and then copied, which is far quicker than encoding it again. If
/// it has an operand that varies, that is the last thing in it, and is filled in after the copy.
/// </summary>
internal sealed class Snippet
{
    /// <summary>Placeholders for a varying operand, too large to be given a short encoding.</summary>
    public const int Any32 = int.MaxValue;
    public const ulong Any64 = long.MaxValue;

    private readonly byte[] _bytes;

    public Snippet(Action<Assembler> write)
    {
        var code = new Assembler(64);
        write(code);
        using var bytes = new MemoryStream();
        var encoder = Encoder.Create(64, new StreamCodeWriter(bytes));
        foreach (X86Instruction instruction in code.Instructions)
        {
            encoder.Encode(instruction, (ulong)bytes.Length);
        }

        _bytes = bytes.ToArray();
        FirstBytes = Vector128.Create([.. _bytes, .. new byte[Vector128<byte>.Count]]);
    }

    /// <summary>The first 16 bytes, padded with zeros.</summary>
    public Vector128<byte> FirstBytes { get; }

    public ReadOnlySpan<byte> Bytes => _bytes;

    public int Length => _bytes.Length;

    /// <summary>A branch whose varying operand is its displacement.</summary>
    public static Snippet Branch(Code code) => new(a => a.AddInstruction(X86Instruction.CreateBranch(code, 0)));
}

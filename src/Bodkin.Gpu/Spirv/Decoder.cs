using System.Buffers.Binary;
using System.Runtime.InteropServices;

namespace Bodkin.Gpu.Spirv;

/// <summary>Checks a module's header, and cuts the rest into operations.</summary>
internal static class Decoder
{
    public const int MaxBytes = 256 << 20;
    public const uint FirstVersion = 0x10000, LastVersion = 0x10600;

    private const int VersionWord = 1, BoundWord = 3;

    // SPIR-V's own limit.
    private const uint MaxBound = 0x3FFFFF;

    public static (uint Version, List<Operation> Operations) Split(ReadOnlySpan<byte> bytes)
    {
        uint[] words = ToWords(bytes);
        (uint version, uint bound) = (words[VersionWord], words[BoundWord]);
        if (version is < FirstVersion or > LastVersion || (byte)version != 0)
        {
            throw KernelException.Malformed(VersionWord, $"0x{version:x} is not a version from 1.0 to 1.6");
        }

        if (bound is 0 or > MaxBound)
        {
            throw KernelException.Malformed(BoundWord, $"the bound on ids, {bound}, is not from 1 to {MaxBound}");
        }

        List<Operation> operations = [];
        for (int at = Grammar.HeaderLength; at < words.Length; at += (int)(words[at] >> 16))
        {
            operations.Add(Decode(words, at, bound));
        }

        return (version, operations);
    }

    private static uint[] ToWords(ReadOnlySpan<byte> bytes)
    {
        if (bytes.Length > MaxBytes)
        {
            throw new KernelException($"the module is larger than {MaxBytes >> 20} MiB");
        }

        uint[] words = MemoryMarshal.Cast<byte, uint>(bytes).ToArray();
        if (words.Length > 0 && words[0] == BinaryPrimitives.ReverseEndianness(Grammar.MagicNumber))
        {
            BinaryPrimitives.ReverseEndianness(words, words);
        }

        return words is not [Grammar.MagicNumber, ..]
                ? throw KernelException.Malformed(0, "the magic number is missing")
            : words.Length < Grammar.HeaderLength
                ? throw KernelException.Malformed(words.Length, "the header is cut short")
            : bytes.Length % sizeof(uint) != 0 ? throw KernelException.Malformed(words.Length, "the word is cut short")
            : words;
    }

    private static Operation Decode(uint[] words, int at, uint bound)
    {
        (int length, var op) = ((int)(words[at] >> 16), (Op)(ushort)words[at]);
        if (length == 0 || length > words.Length - at)
        {
            throw KernelException.Malformed(
                at,
                length == 0 ? "an instruction has no length" : $"an instruction of {length} words runs past the end");
        }

        if (!Grammar.Forms.TryGetValue(op, out Form? form))
        {
            throw new KernelException($"unsupported SPIR-V at word {at}: opcode {(int)op} is not one of OpenCL's");
        }

        int next = at + 1;
        uint type = form.HasType ? TakeId() : 0, result = form.HasResult ? TakeId() : 0;
        return new Operation(op, type, result, words[next..(at + length)]) { Offset = at };

        uint TakeId() => next == at + length ? throw KernelException.Malformed(at, $"{form.Name} has too few operands")
            : words[next] == 0 || words[next] >= bound
                ? throw KernelException.Malformed(at, $"{form.Name} has the id {words[next]}; the bound is {bound}")
                : words[next++];
    }
}

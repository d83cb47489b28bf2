using Iced.Intel;
using X86Instruction = Iced.Intel.Instruction;

namespace Bodkin.UnitTests.Taint;

/// <summary>Instructions decoded from random bytes, which reach every encoding whatever this processor has.</summary>
internal static class Instructions
{
    private static readonly byte[][] Starts =
    [
        [], [], [], [0x48], [0x48], [0x66], [0x0f], [0x48, 0x0f], [0x66, 0x0f], [0xf2, 0x0f], [0xf3, 0x0f],
        [0x0f, 0x38], [0x66, 0x0f, 0x38], [0x66, 0x0f, 0x3a], [0xc5], [0xc4, 0xe1], [0xc4, 0xe2], [0xc4, 0xe3],
        [0x62, 0xf1], [0x62, 0xf2], [0x62, 0xf3], [0x62, 0xf5],
    ];

    /// <param name="random">Chooses it.</param>
    /// <param name="isCrowded">Whether to use few registers, so that a sequence reads what it has written.</param>
    public static X86Instruction Next(Random random, bool isCrowded = false)
    {
        var bytes = new byte[15];
        var start = Starts[random.Next(Starts.Length)];
        while (true)
        {
            random.NextBytes(bytes);
            start.CopyTo(bytes, 0);
            if (isCrowded)
            {
                bytes[start.Length + 1] = (byte)((bytes[start.Length + 1] & 0x09) | (random.Next(3) == 0 ? 0 : 0xc0));
            }

            var instruction = Decoder.Create(64, bytes).Decode();
            if (!instruction.IsInvalid)
            {
                return instruction;
            }

            start = random.Next(200) == 0 ? [] : start;
        }
    }

    public static X86Instruction Assemble(Action<Assembler> write)
    {
        var assembler = new Assembler(64) { PreferVex = false };
        write(assembler);
        using var code = new MemoryStream();
        assembler.Assemble(new StreamCodeWriter(code), 0);
        return Decoder.Create(64, code.ToArray()).Decode();
    }
}

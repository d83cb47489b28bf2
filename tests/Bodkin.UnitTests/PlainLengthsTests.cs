using Bodkin.Decoding;
using Iced.Intel;

namespace Bodkin.UnitTests;

public sealed class PlainLengthsTests
{
    private static readonly byte[][] Beginnings =
    [
        [], [0x66], [0x41], [0x48], [0x4F], [0x66, 0x44], [0x66, 0x49], [0x48, 0x66], [0xF3], [0x64], [0x67],
    ];

    // With and without a base.
    private static readonly byte[] IndexBytes = [0x24, 0x25];

    /// <summary>Whichever instruction of a form is learnt first, the others must get the decoder's length.</summary>
    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void Every_length_is_the_decoder_s(bool learnsBackwards)
    {
        var lengths = new PlainLengths();
        foreach (var bytes in learnsBackwards ? AllInstructions().Reverse() : AllInstructions())
        {
            lengths.Learn(bytes, Decode(bytes));
        }

        var known = 0;
        foreach (var bytes in AllInstructions().Where(bytes => lengths.Of(bytes) != 0))
        {
            var decoded = Decode(bytes);
            if (decoded.Rule != Rule.Copy || decoded.Instruction.Length != lengths.Of(bytes)
                || Rules.IsUnsteppable(decoded.Instruction))
            {
                Assert.Fail($"{Convert.ToHexString(bytes)} is {decoded.Rule} of {decoded.Instruction.Length} bytes.");
            }

            known++;
        }

        Assert.InRange(known, 100_000, int.MaxValue);
    }

    private static IEnumerable<byte[]> AllInstructions() =>
        from beginning in Beginnings
        from escape in (byte[][])[[], [0x0F]]
        from opcode in Enumerable.Range(0, 256)
        from next in Enumerable.Range(0, 256)
        where next % 8 is 0 or 4 or 5 || next >= 0xC0
        from index in next % 8 == 4 ? IndexBytes : IndexBytes[..1]
        select (byte[])[.. beginning, .. escape, (byte)opcode, (byte)next, index, .. new byte[PlainLengths.LookAhead]];

    private static DecodedInstruction Decode(byte[] bytes)
    {
        var instruction = Decoder.Create(64, bytes).Decode();

        // For these the engine asks its auxiliary vector, which it has only in its own executable.
        var rule = instruction.CpuidFeatures.Contains(CpuidFeature.FSGSBASE)
            ? Rule.SegmentBase
            : Rules.For(instruction);
        return new DecodedInstruction { Instruction = instruction, Rule = rule };
    }
}

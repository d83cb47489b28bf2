using System.Text;

namespace Bodkin.Binaries.Demangling;

/// <summary>Decodes RFC 3492 as Rust writes it, with an underscore for the hyphen.</summary>
internal static class Punycode
{
    private const int Radix = 36;
    private const int MinThreshold = 1;
    private const int MaxThreshold = 26;
    private const int Skew = 38;
    private const int FirstDamping = 700;
    private const int FirstBias = 72;
    private const int FirstCodePoint = 128;
    private const int MaxLength = 1024;

    public static string Decode(string text)
    {
        Limits.Require(text.Length <= MaxLength);
        int position = text.LastIndexOf('_') + 1;
        List<string> letters = [.. text[..Math.Max(0, position - 1)].Select(char.ToString)];
        (long codePoint, long index, long bias) = (FirstCodePoint, 0, FirstBias);
        for (int damping = FirstDamping; position < text.Length; damping = 2)
        {
            long delta = ReadDelta(text, ref position, bias);
            int slots = letters.Count + 1;
            codePoint += (index + delta) / slots;
            index = (index + delta) % slots;
            Limits.Require(codePoint <= int.MaxValue && Rune.IsValid((int)codePoint));
            letters.Insert((int)index++, char.ConvertFromUtf32((int)codePoint));
            bias = NextBias(delta / damping, slots);
        }

        return string.Concat(letters);
    }

    private static long ReadDelta(string text, ref int position, long bias)
    {
        long delta = 0;
        for (long weight = 1, level = Radix; ; level += Radix)
        {
            Limits.Require(position < text.Length && weight <= int.MaxValue);
            int digit = "abcdefghijklmnopqrstuvwxyz0123456789".IndexOf(text[position++]);
            Limits.Require(digit >= 0);
            delta += digit * weight;
            long threshold = Math.Clamp(level - bias, MinThreshold, MaxThreshold);
            if (digit < threshold)
            {
                return delta;
            }

            weight *= Radix - threshold;
        }
    }

    private static long NextBias(long delta, int slots)
    {
        const int Spread = Radix - MinThreshold;
        long bias = 0;
        for (delta += delta / slots; delta > Spread * MaxThreshold / 2; delta /= Spread)
        {
            bias += Radix;
        }

        return bias + ((Spread + 1) * delta / (delta + Skew));
    }
}

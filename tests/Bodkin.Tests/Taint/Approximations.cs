using System.Text.RegularExpressions;
using Iced.Intel;
using Pairs = System.Collections.Generic.HashSet<(int Input, int Output)>;

namespace Bodkin.Tests.Taint;

/// <summary>Where the rules give more tags than the processor calls for, and why. All other rules are exact.</summary>
internal static class Approximations
{
    private const int WordSize = sizeof(ulong);

    /// <summary>The first that applies counts. A name stands for its form with a <c>v</c> too.</summary>
    private static readonly (Func<Instruction, bool> Applies, Allowance Allows)[] All =
    [
        // The result is undefined, and differs between processors.
        (it => it.Code == Code.Bswap_r16 || (it.Mnemonic is Mnemonic.Shld or Mnemonic.Shrd && Is16Bit(it)), Anything),

        // The rules do not look for operands that make a source pointless, which no compiler writes: a comparison that
        // is always true or false, a table of equal entries, or a double shift by nothing.
        (Named(@"pcmpu?[bwdq]", it => it.Immediate8 % 4 == 3), Anything),
        (Named("cmp[ps][sd]", it => it.Encoding != EncodingKind.Legacy && it.Immediate8 % 16 is 11 or 15), Anything),
        (Named("perm.*", it => it.IsBroadcast), Anything),
        (Named("psh[lr]d[wdq]", it => it.Immediate8 % 16 == 0), Anything),

        // Where a repeated comparison stops is given to all the bytes of its counter and its pointers.
        (it => it.IsStringInstruction && it.RflagsModified != RflagsBits.None, Anything),

        // A carry may cross any number of bytes. A constant or a doubling rules that out, or makes it too rare to find.
        (Named("add|adc|sub|sbb|imul", it => it.OpCount > 1 && HasConstant(it)), Carries),
        (Named("x?add|adc|ad[co]x", it => it.Op0Register == it.Op1Register), Carries),

        // Each element gets the whole mask, though only the bits below its own decide what it holds.
        (Named("p?expand.*", it => it.HasOpMask), Elements(8)),

        // An element is the unit of vector arithmetic: one union for it is cheaper than one for each byte.
        (Named("""
            p(add|sub)(u?s)?w | p(abs|avg|sign|opcnt|mull|mulhu?|mulhrs|maddubs|min[su]|max[su]|cmp(eq|gt|u)?|testn?m)w
            | ps(ll|rl|ra)vw | psh[lr]dw | pack[su]swb | pmov(u?s)wb
            """), Elements(2)),
        (Named("""
            p(add|sub|abs|sign|opcnt|lzcnt|mull|maddw|min[su]|max[su]|cmp(eq|gt|u)?|testn?m|ro[lr]v|sh[lr]d)d
            | ps(ll|rl|ra)vd | pack[su]sdw | pmov(u?s)d[bw]
            | (add|sub|addsub|mul|div|min|max|cmp|sqrt|rcp|rsqrt|round)[ps]s | cvtdq2ps | cvtt?ps2dq
            """), Elements(4)),
        (Named("""
            p(add|sub|abs|opcnt|lzcnt|mull|mulu?d|min[su]|max[su]|cmp(eq|gt|u)?|testn?m|ro[lr]v|sh[lr]d)q
            | ps(ll|rl|ra)vq | psadbw | pmov(u?s)q[bwd]
            | (add|sub|addsub|mul|div|min|max|cmp|sqrt|round)[ps]d | cvtu?si2s[sd] | cvtt?s[sd]2s[sdi]
            """), Elements(8)),

        // With its count in a register, a shift would need the count's value to be exact, which is slow to get.
        (Named("ps(ll|rl|ra)[wdq]", it => !HasConstant(it)), Elements(8)),

        // Each bit of these results may come from many, so one union serves for the register.
        (Named("i?div|mulx|rc[lr]|crc32|bextr|pdep|pext|kadd[bwdq]"), Elements(8)),

        // The x87's numbers are wholes, apart from moves of all ten bytes.
        (Named("f(?!xch|cmov|ld$|stp?$).*", it => it.Encoding == EncodingKind.Legacy), Anything),
        (Named("fld|fstp?", it => it.MemorySize is MemorySize.Float32 or MemorySize.Float64), Elements(16)),

        // These are rare on data that is worth tracking, so they have no rule, and get the union of all that they read.
        (it => it.CpuidFeatures.Contains(CpuidFeature.AVX512_FP16), Anything),
        (Named("""
            aes.* | sha(1|256).* | pclmulqdq | gf2p8affine.* | pcmp[ei]str.* | extrq | insertq | (m|db)psadbw
            | p?h(add|sub).* | phminposuw | dpp[sd] | dpbf16ps | pdp.* | pmadd52.* | pconflict. | pmultishiftqb
            | pshufbitqmb | psh[lr]dv. | cvt.* | (fixupimm|getexp|getmant|range|reduce|rndscale|scalef)[ps][sd]
            | (rcp|rsqrt)14[ps][sd] | fpclass.* | fn?m(add|sub).*
            """), Anything),
    ];

    /// <summary>Given the flows that the processor has shown, says whether another is allowed.</summary>
    private delegate Func<(int Input, int Output), bool> Allowance(Pairs shown);

    /// <summary>The tags that neither a flow that the processor has shown nor an approximation accounts for.</summary>
    public static IEnumerable<(int Input, int Output)> Unexplained(Instruction instruction, Pairs tags, Pairs shown)
    {
        var left = tags.Where(pair => !shown.Contains(pair)).ToArray();
        if (left.Length > 0 && All.FirstOrDefault(entry => entry.Applies(instruction)).Allows is { } allowance)
        {
            var isAllowed = allowance(shown);
            left = Array.FindAll(left, pair => !isAllowed(pair));
        }

        // A byte has its mask's tag even if it is the same either way: zero, or a copy of itself.
        var mayBeAlike = instruction.ZeroingMasking || (instruction.HasOpMask && IsSelfCopy(instruction));
        return left.Where(pair => !mayBeAlike
            || tags.Count(tag => tag.Output == pair.Output && tag.Input != tag.Output) != 1);
    }

    private static Func<(int Input, int Output), bool> Anything(Pairs _) => _ => true;

    /// <summary>A byte may go wherever a higher one of its word does.</summary>
    private static Func<(int Input, int Output), bool> Carries(Pairs shown) => pair =>
        Enumerable.Range(pair.Input, WordSize - (pair.Input % WordSize)).Any(at => shown.Contains((at, pair.Output)));

    /// <summary>If any byte of an element goes to another element, all its bytes may go to all of that one's.</summary>
    private static Allowance Elements(int size) => shown =>
    {
        var elements = shown.Select(pair => (pair.Input / size, pair.Output / size)).ToHashSet();
        return pair => elements.Contains((pair.Input / size, pair.Output / size));
    };

    private static Func<Instruction, bool> Named(string pattern, Func<Instruction, bool>? condition = null)
    {
        var names = new Regex($"(?ix) ^v?({pattern})$");
        return it => names.IsMatch($"{it.Mnemonic}") && condition?.Invoke(it) != false;
    }

    private static bool IsSelfCopy(Instruction instruction) =>
        instruction.Op0Register.GetFullRegister() == instruction.Op1Register.GetFullRegister();

    private static bool Is16Bit(Instruction instruction) => instruction.Op1Register.IsGPR16();

    private static bool HasConstant(Instruction instruction) =>
        instruction.GetOpKind(instruction.OpCount - 1) is >= OpKind.Immediate8 and <= OpKind.Immediate32to64;
}

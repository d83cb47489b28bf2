using CsCheck;
using Iced.Intel;

namespace Bodkin.Tests.Sequences;

/// <summary>The control flow around one instruction.</summary>
internal enum Shape
{
    Straight,
    MaybeSkipped,
    JumpedOver,
    Looped,
    Called,
    AfterIndirectBranch,
}

/// <summary>One instruction of a sequence. The seed chooses its operands and its branches.</summary>
internal sealed record Step(Code Code, Shape Shape, ulong Seed);

/// <summary>A test case. The seed chooses the starting state.</summary>
internal sealed record Sequence(ulong Seed, Step[] Steps)
{
    private static readonly Gen<ulong> Seeds = Gen.ULong.Uniform;

    private static readonly Gen<Code> Codes = Gen.Frequency(
        (3, Gen.OneOfConst(Opcodes.All)),
        (2, Gen.OneOfConst(Opcodes.Families).SelectMany(Gen.OneOfConst)));

    private static readonly Gen<Shape> Shapes =
        Gen.Frequency((2, Gen.Const(Shape.Straight)), (1, Gen.Enum<Shape>()));

    private static readonly Gen<Sequence> Sequences = Gen.Select(
        Seeds,
        Gen.Select(Codes, Shapes, Seeds, (code, shape, seed) => new Step(code, shape, seed)).Array[4, 12],
        (seed, steps) => new Sequence(seed, steps));

    public static Sequence[] Generate(int count, ulong seed) =>
        Sequences.Array[count].Generate(Choices.FromSeed(seed), null, out _);

    /// <summary>The sequences with one step fewer, or with one step's branches taken away.</summary>
    public IEnumerable<Sequence> Simplifications()
    {
        foreach (var (index, step) in Steps.Index())
        {
            yield return this with { Steps = [.. Steps[..index], .. Steps[(index + 1)..]] };
            if (step.Shape != Shape.Straight)
            {
                var straight = step with { Shape = Shape.Straight };
                yield return this with { Steps = [.. Steps[..index], straight, .. Steps[(index + 1)..]] };
            }
        }
    }
}

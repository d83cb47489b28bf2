using CsCheck;

namespace Bodkin.Tests.Sequences;

internal static class Choices
{
    public static PCG FromSeed(ulong seed) => new(stream: 0, seed);

    public static bool OneIn(this PCG random, uint odds) => random.Next(odds) == 0;

    public static int Below(this PCG random, int limit) => (int)random.Next((uint)limit);

    public static T Pick<T>(this PCG random, params IReadOnlyList<T> choices) => choices[random.Below(choices.Count)];
}

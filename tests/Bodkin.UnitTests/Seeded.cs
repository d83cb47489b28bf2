using CsCheck;

namespace Bodkin.UnitTests;

internal static class Seeded
{
    /// <summary>Checks the same cases in every run. CsCheck's own seed fixes only the first.</summary>
    public static void Check<T>(Gen<T> generator, Action<T> check, int cases = 2000)
    {
        var random = new PCG(stream: 1, seed: 20240607);
        for (var i = 0; i < cases; i++)
        {
            check(generator.Generate(random, null, out _));
        }
    }
}

using System.Diagnostics.CodeAnalysis;

namespace Bodkin.Binaries;

/// <summary>Every parser reports bad input by an <see cref="InvalidDataException"/>, and in no other way.</summary>
internal static class Damage
{
    public static InvalidDataException Found(string problem) => new($"damaged ELF file: {problem}");

    public static void Unless([DoesNotReturnIf(false)] bool condition, string problem)
    {
        if (!condition)
        {
            Throw(problem);
        }
    }

    [DoesNotReturn]
    private static void Throw(string problem) => throw Found(problem);
}

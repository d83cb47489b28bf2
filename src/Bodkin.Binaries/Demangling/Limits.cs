using System.Diagnostics.CodeAnalysis;

namespace Bodkin.Binaries.Demangling;

/// <summary>Bounds the work on one name. Back references let a short name expand exponentially, or for ever.</summary>
internal struct Limits
{
    /// <summary>Of a name, mangled or not.</summary>
    public const int MaxLength = 1 << 16;

    private const int MaxDepth = 256;
    private const int MaxSteps = 1 << 18;

    private int depth;
    private int steps;

    public static FormatException Malformed() => new("The name is not well mangled.");

    public static void Require([DoesNotReturnIf(false)] bool condition)
    {
        if (!condition)
        {
            throw Malformed();
        }
    }

    public void Step() => Require(++steps <= MaxSteps);

    public void Enter()
    {
        Step();
        Require(++depth <= MaxDepth);
    }

    public void Leave() => depth--;
}

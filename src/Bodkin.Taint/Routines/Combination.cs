using System.Runtime.CompilerServices;

namespace Bodkin.Taint.Routines;

/// <summary>The kind of a <see cref="Combination"/>. The special kinds have faster routines.</summary>
internal enum Shape
{
    Any,

    /// <summary>A carry through the low four bytes of each source, or all eight.</summary>
    Carry,

    /// <summary>Byte for byte, of the low four or all eight.</summary>
    Union,
}

/// <summary>
/// An assignment that generated code leaves to a routine: the target gets the union of two sources, each through its
/// matrix. The words are named by their offsets among the thread's tags.
/// </summary>
[Unmanaged]
internal unsafe struct Combination
{
    public const int ChoiceCount = 64;

    public Shape Shape;
    public int Target;
    public int First;
    public int Second;
    public ulong Matrix;

    /// <summary>The matrix of the second source.</summary>
    public ulong Other;

    /// <summary>If there are any, the selector picks the matrix of the first source from these.</summary>
    public ulong* Choices;

    /// <summary>The next step, if the assignment has more sources.</summary>
    public Combination* Next;

    /// <summary>For a carry or a union: whether it is of all eight bytes.</summary>
    public readonly bool IsWide => Matrix >> 32 != 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly ulong MatrixFor(ref ThreadTags tags) =>
        Choices is null ? Matrix : Choices[*ThreadTags.At(ref tags, ThreadTags.SelectorOffset) & (ChoiceCount - 1)];
}

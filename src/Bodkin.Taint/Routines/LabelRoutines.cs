using System.Runtime.CompilerServices;
using Bodkin.Taint.Model;

namespace Bodkin.Taint.Routines;

/// <summary>The routine that propagates labels where the matrix is only known at run time.</summary>
[Unmanaged]
internal static unsafe class LabelRoutines
{
    public static void Combine(ref ThreadTags tags, nint combination)
    {
        for (var step = (Combination*)combination; step is not null; step = step->Next)
        {
            Word(ref tags, step->Target) = Multiply(step->MatrixFor(ref tags), Word(ref tags, step->First))
                | Multiply(step->Other, Word(ref tags, step->Second));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Multiply(ulong matrix, ulong labels)
    {
        ulong result = 0;
        for (; labels != 0; labels >>= 8, matrix >>= 1)
        {
            result |= (byte)labels * (matrix & Matrix.EveryRow);
        }

        return result;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ref ulong Word(ref ThreadTags tags, nint offset) => ref *(ulong*)ThreadTags.At(ref tags, offset);
}

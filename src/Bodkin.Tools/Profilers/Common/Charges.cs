namespace Bodkin.Tools.Profilers;

/// <summary>Works on shadow memory that holds, for each byte, the context that last did something to it.</summary>
internal static class Charges
{
    /// <summary>The cells of an <see cref="Access"/>, which is short enough for them to be in one piece.</summary>
    public static unsafe Span<T> Of<T>(this ShadowMemory<T> shadow, ulong address, int length)
        where T : unmanaged => new(shadow.At(address), length);

    /// <summary>Charges each byte to the pair of the context in its cell and a later one.</summary>
    /// <param name="tally">The running thread's.</param>
    /// <param name="earlier">The cells.</param>
    /// <param name="later">The later context.</param>
    /// <param name="includesNone">Whether the bytes whose cells have no context are charged too.</param>
    public static void Charge(this ref Tally tally, ReadOnlySpan<uint> earlier, uint later, bool includesNone = false)
    {
        while (earlier is [uint context, ..])
        {
            int run = earlier.IndexOfAnyExcept(context) is >= 0 and int other ? other : earlier.Length;
            if (context != 0 || includesNone)
            {
                tally.Add(context, later, run);
            }

            earlier = earlier[run..];
        }
    }

    /// <summary>A percentage for a tool's closing line.</summary>
    public static string Share(long part, long whole) => $"{(whole == 0 ? 0 : 100.0 * part / whole):F2}%";
}

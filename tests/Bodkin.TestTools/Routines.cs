namespace Bodkin.TestTools;

internal struct State
{
    public long Count;
    public ulong Hash;
    public ulong Previous;
}

internal static class Routines
{
    private const long FailsAt = 1000;

    private static byte[] s_kept = new byte[320];
    private static string? s_nothing;

    /// <summary>
    /// Makes garbage, changes the widest vector registers, and relies on the default rounding and direction.
    /// </summary>
    public static void AllocateAndClobber(ref State state, ulong address)
    {
        bool isThorough = ++state.Count % 64 == 0;
        var garbage = new byte[isThorough ? s_kept.Length : 8];
        garbage.AsSpan().Fill((byte)address);
        state.Hash += garbage[^1];
        if (isThorough)
        {
            // Moves this long are left to the C library, which uses all the vector registers that there are.
            var large = new byte[4096];
            large.AsSpan(0, 4000).CopyTo(large.AsSpan(32));
            s_kept = garbage;
        }

        // Under any other rounding mode this comes out differently, and with exceptions unmasked it traps.
        double one = garbage.Length / (double)garbage.Length;
        if (one / 10 != 0.1 || one / 3 != 1.0 / 3)
        {
            throw new InvalidOperationException("The program's rounding mode has leaked into the tool.");
        }
    }

    /// <summary>Short and straight, so it is inlined, but it needs the flags and several registers.</summary>
    public static void Scramble(ref State state, ulong address)
    {
        state.Count++;
        ulong mixed = (state.Hash ^ address) * 0x9E37_79B9_7F4A_7C15;
        state.Hash = (mixed >> (int)state.Previous) + (state.Previous * mixed);
        state.Previous = address;
    }

    public static void Throw(ref State state, ulong _)
    {
        if (++state.Count == FailsAt)
        {
            throw new InvalidOperationException("thrown on purpose");
        }
    }

    public static void FollowNull(ref State state, ulong _)
    {
        if (++state.Count == FailsAt)
        {
            state.Count += s_nothing!.Length;
            s_nothing = "";
        }
    }

    public static unsafe void WriteWildly(ref State state, ulong address) => *(ulong*)(8 + state.Hash) = address;
}

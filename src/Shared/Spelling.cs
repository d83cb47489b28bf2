namespace Bodkin.CommandLine;

/// <summary>Guesses what a mistyped name was meant to be.</summary>
internal static class Spelling
{
    private const int LongestCompared = 64;

    /// <summary>A sentence with the nearest choice, after a space; or nothing, if none is near.</summary>
    public static string Suggest(string typed, IEnumerable<string> choices)
    {
        string lowered = typed[..Math.Min(typed.Length, LongestCompared)].ToLowerInvariant();
        string? nearest = choices.MinBy(choice => Distance(lowered, choice));
        bool isNear = nearest is not null && Distance(lowered, nearest) <= Math.Max(1, nearest.Length / 3);
        nearest = isNear ? nearest : choices.FirstOrDefault(
            choice => lowered.Length > 2 && choice.StartsWith(lowered, StringComparison.Ordinal));
        return nearest is null ? "" : $" Did you mean '{nearest}'?";
    }

    // The fewest insertions, deletions, changes and swaps of neighbours that make one word the other.
    private static int Distance(string a, string b)
    {
        int[,] cost = new int[a.Length + 1, b.Length + 1];
        for (int i = 0; i <= a.Length; i++)
        {
            for (int j = 0; j <= b.Length; j++)
            {
                cost[i, j] = i == 0 || j == 0 ? i + j
                    : Math.Min(
                        Math.Min(cost[i - 1, j], cost[i, j - 1]) + 1,
                        cost[i - 1, j - 1] + (a[i - 1] == b[j - 1] ? 0 : 1));
                if (i > 1 && j > 1 && a[i - 1] == b[j - 2] && a[i - 2] == b[j - 1])
                {
                    cost[i, j] = Math.Min(cost[i, j], cost[i - 2, j - 2] + 1);
                }
            }
        }

        return cost[a.Length, b.Length];
    }
}

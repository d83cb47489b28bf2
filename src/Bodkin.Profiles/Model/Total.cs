namespace Bodkin.Profiles;

/// <summary>A number about the whole run. A merge adds up those of one name.</summary>
/// <param name="Name">What it counts, such as <c>dead bytes</c>.</param>
/// <param name="Value">The number.</param>
public sealed record Total(string Name, long Value)
{
    /// <summary>The name of the total that this is a part of, such as <c>written bytes</c>; or empty.</summary>
    public string Whole { get; init; } = "";

    /// <summary>
    /// Its line in a text report, such as <c>GrandTotalDead = %d = %e%%</c>. <c>%d</c> is the value; <c>%e</c>,
    /// <c>%f</c> and <c>%.2f</c> are its percentage of the <see cref="Whole"/>, as C prints them. Unless set, the line
    /// has the name, the value and any percentage.
    /// </summary>
    public string Line { get; init; } = "";
}

/// <summary>Counts by powers of two: the bins are for 0, 1, 2 to 3, 4 to 7, and so on.</summary>
/// <param name="Title">What it counts. A merge adds up those of one title.</param>
/// <param name="Bins">The counts. The last bin also takes all that is larger.</param>
public sealed record Histogram(string Title, IReadOnlyList<long> Bins);

/// <summary>A process that was profiled.</summary>
/// <param name="Command">Its program and arguments, as one line.</param>
/// <param name="Host">The name of its machine.</param>
/// <param name="ProcessId">Its id.</param>
/// <param name="Rank">Its MPI rank, if it had one.</param>
public sealed record ProfiledProcess(string Command, string Host, int ProcessId, int? Rank)
{
    /// <summary>Describes the calling process, which runs a command.</summary>
    public static ProfiledProcess Current(string command) =>
        new(command, Environment.MachineName, MpiLauncher.ProcessId, MpiLauncher.Rank);
}

namespace Bodkin.Soak;

/// <summary>One command of an outside suite, which runs one or more cases.</summary>
internal interface IJob
{
    string Suite { get; }

    string Name { get; }

    TimeSpan TimeLimit { get; }

    /// <summary>The command, which runs in an empty folder and leaves its results there.</summary>
    string[] Command { get; }

    /// <summary>The outcome of each case, by name.</summary>
    Dictionary<string, Outcome> ReadOutcomes(string folder, int status);
}

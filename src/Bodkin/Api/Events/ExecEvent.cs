namespace Bodkin;

/// <summary>A program that is about to be executed.</summary>
public sealed class ExecEvent
{
    internal ExecEvent(string path, string[] arguments, bool follow) =>
        (Path, Arguments, Follow) = (path, arguments, follow);

    /// <summary>Its path, as the program gave it.</summary>
    public string Path { get; }

    /// <summary>Its arguments, from its own name on.</summary>
    public IReadOnlyList<string> Arguments { get; }

    /// <summary>Whether it runs under the tool too. This starts as whether <c>--follow-exec</c> was given.</summary>
    public bool Follow { get; set; }
}

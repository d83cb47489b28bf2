namespace Bodkin;

/// <summary>A program that is about to be executed.</summary>
public sealed class ExecEvent
{
    private readonly bool _followsByDefault;

    internal ExecEvent(string path, string[] arguments, bool follow) =>
        (Path, Arguments, _followsByDefault) = (path, arguments, follow);

    /// <summary>Its path, as the program gave it.</summary>
    public string Path { get; }

    /// <summary>Its arguments, from its own name on.</summary>
    public IReadOnlyList<string> Arguments { get; }

    /// <summary>Whether it runs under the tool too. This starts as whether <c>--follow-exec</c> was given.</summary>
    public bool Follow { get => Decision ?? _followsByDefault; set => Decision = value; }

    /// <summary>Null if the tool has left it to the options.</summary>
    internal bool? Decision { get; private set; }
}

namespace Bodkin.Tests.Support;

/// <summary>A command line and the surroundings to run it in.</summary>
internal sealed record Command(string Folder, IReadOnlyList<string> Words)
{
    /// <summary>NAME=VALUE entries. The default is small, so that the developer's settings change no result.</summary>
    public IReadOnlyList<string> Environment { get; init; } =
        [$"PATH={System.Environment.GetEnvironmentVariable("PATH")}", $"HOME={Folder}", "LANG=C.UTF-8"];

    public string InputFile { get; init; } = "/dev/null";

    public TimeSpan TimeLimit { get; init; } = TimeSpan.FromMinutes(1);

    public Command WithVariables(params string[] entries) => this with
    {
        Environment = [.. Environment.Where(old => !entries.Any(entry => NameOf(entry) == NameOf(old))), .. entries],
    };

    /// <summary>The same command as the arguments of another.</summary>
    public Command Behind(params IEnumerable<string> prefix) => this with { Words = [.. prefix, .. Words] };

    /// <summary>The same command inside a bash script, which refers to it as "$@".</summary>
    public Command InShell(string script) => Behind("/bin/bash", "-c", script, "bash");

    /// <summary>The same command with a pseudo-terminal for its streams; all that it shows arrives as output.</summary>
    public Command InTerminal(string redirections = "") =>
        this with { Words = ["script", "-qec", $"exec {Quoted()} {redirections}", "/dev/null"] };

    public ChildProcess Start() => new(this);

    public Outcome Run()
    {
        using var child = Start();
        return child.Wait();
    }

    public override string ToString() => string.Join(' ', Words);

    private string Quoted() => string.Join(' ', Words.Select(word => $"'{word.Replace("'", @"'\''")}'"));

    private static string NameOf(string entry) => entry.Split('=')[0];
}

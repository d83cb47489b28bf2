using System.Collections;

namespace Bodkin.Tests.UserTools;

/// <summary>A folder to write tools in, with a cache of its own and a copy of Bodkin far from the checkout.</summary>
internal sealed class Workshop : IDisposable
{
    /// <summary>What a shell, MSBuild or XML would take for more than a name.</summary>
    public const string OddName = "a b;$(c)%41,'d\"<é>&`@*";

    public const string NoSdkMessage = @"needs the \.NET SDK \d+\.\d+\.\d+";

    private static readonly string[] SdkVariables =
        ["HOME=", "PATH=", "DOTNET_ROOT=", "NUGET_", "SSL_CERT_", "HTTP_PROXY=", "HTTPS_PROXY=", "NO_PROXY="];

    private readonly string caches;

    public Workshop(string cacheName = "caches")
    {
        caches = Scratch[cacheName];
        Scratch.Command("cp", "-r", Path.GetDirectoryName(Product.Bodkin)!, OddName).Run().ExpectSuccess();
    }

    public Scratch Scratch { get; } = new();

    public string Executable => Scratch[$"{OddName}/bodkin"];

    public string Cache => Path.Combine(caches, "bodkin");

    /// <summary>A program that prints how many instructions it executes, as eight bytes.</summary>
    public static string Tallied => Compiler.Build("counts/tallied/one_thread.S");

    /// <summary>A command with the developer's own settings for the SDK and its packages.</summary>
    public Command WithSdk(params IEnumerable<string> words) => Scratch.Command(words) with
    {
        Environment =
        [
            .. Environment.GetEnvironmentVariables().Cast<DictionaryEntry>()
                .Select(variable => $"{variable.Key}={variable.Value}")
                .Where(entry => SdkVariables.Any(name => entry.StartsWith(name, StringComparison.OrdinalIgnoreCase))),
            $"XDG_CACHE_HOME={caches}",
        ],
        TimeLimit = TimeSpan.FromMinutes(10),
    };

    /// <summary>A command that can only succeed with a tool from the cache.</summary>
    public Command WithoutSdk(params IEnumerable<string> words) =>
        Scratch.Command(words).WithVariables("PATH=/absent", "DOTNET_ROOT=/absent", $"XDG_CACHE_HOME={caches}");

    public Outcome Build(params IEnumerable<string> words) => WithSdk([Executable, .. words]).Run();

    public Outcome Cached(params IEnumerable<string> words) => WithoutSdk([Executable, .. words]).Run();

    public void Write(string name, string text)
    {
        Directory.CreateDirectory(Path.GetDirectoryName(Scratch[name])!);
        File.WriteAllText(Scratch[name], text);
    }

    /// <summary>Expects a run of <see cref="Tallied"/> to have written the count that the program printed.</summary>
    public void ExpectTally(Outcome outcome, string report)
    {
        Assert.Equal(BitConverter.ToInt64(outcome.ExpectSuccess().OutputBytes), Product.ReadCount(Scratch[report]));
        File.Delete(Scratch[report]);
    }

    public void Dispose() => Scratch.Dispose();
}

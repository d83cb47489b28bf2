using System.Text.Json.Nodes;

namespace Bodkin.Install.Tests;

/// <summary>
/// Someone new to Bodkin, who is not root and has a space in the name of their home. Their one source of NuGet packages
/// is a folder with what this checkout has restored, so the tests need no network.
/// </summary>
internal sealed class User : IDisposable
{
    private const int Nobody = 65534;

    private readonly Scratch scratch = new();

    public User()
    {
        File.SetUnixFileMode(scratch.Folder, File.GetUnixFileMode(scratch.Folder) | UnixFileMode.OtherExecute);
        HandOver(Directory.CreateDirectory(Home).FullName);
        HandOver(Directory.CreateDirectory(PlainFolder).FullName);
        Give("nuget", [.. RestoredPackages()]);
        Write(".nuget/NuGet/NuGet.Config", $"""
            <configuration>
              <packageSources><clear /><add key="restored" value="{this["nuget"]}" /></packageSources>
            </configuration>
            """);
    }

    public string Home => scratch["a home"];

    /// <summary>Another folder of the user's, with no space in its path.</summary>
    public string PlainFolder => scratch["plain"];

    public string this[string path] => Path.Combine(Home, path);

    /// <summary>A command that the user types in a folder of their home.</summary>
    public Command In(string folder, params IEnumerable<string> words)
    {
        var command = new Command(this[folder], [.. words]) { TimeLimit = TimeSpan.FromMinutes(15) }.WithVariables(
            $"HOME={Home}",
            $"DOTNET_ROOT={Environment.GetEnvironmentVariable("DOTNET_ROOT")}",
            "DOTNET_NOLOGO=1",
            "DOTNET_CLI_TELEMETRY_OPTOUT=1",
            "DOTNET_CLI_WORKLOAD_UPDATE_NOTIFY_DISABLE=1",
            "DOTNET_GENERATE_ASPNET_CERTIFICATE=false",
            "NUGET_CERT_REVOCATION_MODE=offline",
            $"TMPDIR={Home}");
        return Environment.IsPrivilegedProcess
            ? command.Behind("setpriv", $"--reuid={Nobody}", $"--regid={Nobody}", "--clear-groups")
            : command;
    }

    /// <summary>Runs a command in the user's home, and expects it to succeed.</summary>
    public Outcome Run(params IEnumerable<string> words) => In("", words).Run().ExpectSuccess();

    public void Write(string path, string text)
    {
        Run("mkdir", "-p", Path.GetDirectoryName(this[path])!);
        File.WriteAllText(this[path], text);
        HandOver(this[path]);
    }

    /// <summary>Copies files, which the user may have no right to read, into a folder of their home.</summary>
    public void Give(string folder, params string[] files)
    {
        scratch.Command(["install", "-D", "-t", this[folder], .. files]).Run().ExpectSuccess();
        HandOver(this[folder]);
    }

    /// <summary>Commits the working tree to a new repository of the user's, and returns the URL of that.</summary>
    public string GiveRepository()
    {
        string origin = this["origin.git"];
        scratch.Command(origin, Repository.Root).InShell("""
            git init --quiet --bare "$1" && export GIT_DIR=$1 GIT_WORK_TREE=$2 && cd "$2" &&
            git add --all && git -c user.name=test -c user.email= commit --quiet --message 'The working tree'
            """).Run().ExpectSuccess();
        HandOver(origin);
        return new Uri(origin).AbsoluteUri;
    }

    public void Dispose() => scratch.Dispose();

    private static IEnumerable<string> RestoredPackages() => (
        from project in Directory.GetFiles($"{Repository.Root}/src", "*.csproj", SearchOption.AllDirectories)
        let record = Repository.Artifact($"obj/{Path.GetFileNameWithoutExtension(project)}/project.nuget.cache")
        from hash in JsonNode.Parse(File.ReadAllText(record))!["expectedPackageFiles"]!.AsArray()
        select Path.ChangeExtension((string)hash!, null)).Distinct();

    private void HandOver(string path)
    {
        if (Environment.IsPrivilegedProcess)
        {
            scratch.Command("chown", "-R", $"{Nobody}:{Nobody}", path).Run().ExpectSuccess();
        }
    }
}

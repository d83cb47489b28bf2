using System.Text;

namespace Bodkin.Cli.UserTools;

/// <summary>One run of the .NET SDK, in a folder that lasts as long as this does.</summary>
internal sealed class ToolBuild : IDisposable
{
    public const string FolderExtension = ".build";

    // The SDK passes paths through MSBuild's lists and the shell, and does not quote these.
    private const string NeedQuoting = "\"'`$%;,=@*?\\\n";
    private const int ShownLines = 40;

    private readonly OsString _source;
    private readonly ToolKind _kind;

    /// <param name="source">The user's file, for messages.</param>
    /// <param name="kind">What it is built with.</param>
    public ToolBuild(OsString source, ToolKind kind)
    {
        (_source, _kind) = (source, kind);
        Folder = ToolCache.Folder.Any(NeedQuoting.Contains)
            ? Directory.CreateTempSubdirectory("bodkin-").FullName
            : Directory.CreateDirectory(Path.Join(ToolCache.Folder, $"{Guid.NewGuid():N}{FolderExtension}")).FullName;
        Directory.CreateSymbolicLink(Sdk, ToolSdk.Folder);
        Directory.CreateSymbolicLink(Gpu, ToolKind.GpuFolder);
        File.Copy(ToolSdk.DotnetChoice, Path.Join(Folder, "global.json"));
    }

    public string Folder { get; }

    private string Sdk => Path.Join(Folder, "sdk");

    private string Gpu => Path.Join(Folder, "gpu");

    private string Log => Path.Join(Folder, "log");

    /// <summary>Spells text so that MSBuild takes it as it is, on its command line or in XML.</summary>
    public static string Escape(string text) =>
        string.Concat(text.Select(c => NeedQuoting.Contains(c) || c is '<' or '&' or < ' ' ? $"%{(int)c:X2}" : $"{c}"));

    /// <summary>Builds a project, shows its errors and warnings, and returns the path of the executable.</summary>
    /// <param name="project">A full path.</param>
    /// <param name="aliases">Files that messages are to call by the name of the user's file.</param>
    /// <exception cref="FailureException">The build failed.</exception>
    public string Publish(string project, string[] aliases)
    {
        OsString dotnet = FindDotnet() ?? throw NoSdk();
        if (Files.IsTerminal(Files.StandardError))
        {
            Failure.Say($"building {_source}; later runs start at once");
        }

        bool isBuilt = Run(
            dotnet,
            "publish",
            project,
            "--configuration=Release",
            "--disable-build-servers",
            "--verbosity=quiet",
            "-noAutoResponse",
            "-maxCpuCount:1",
            "-terminalLogger:off",
            "-consoleLoggerParameters:NoSummary;DisableConsoleColor",
            // A project may import Bodkin.props itself.
            "-warnAsMessage:MSB4011",
            Property("ArtifactsPath", Path.Join(Folder, "artifacts")),
            Property("BodkinProject", project),
            Property("BodkinSdk", $"{Sdk}/"),
            Property("BodkinGpu", $"{Gpu}/"),
            Property("BodkinWork", $"{Folder}/"),
            Property("CustomAfterMicrosoftCommonProps", Path.Join(Sdk, $"{_kind.Settings}.props")),
            Property("CustomAfterMicrosoftCommonTargets", Path.Join(Sdk, $"{_kind.Settings}.targets")));
        string[] log = File.ReadAllLines(Log);
        if (!isBuilt && !HasSdk(dotnet))
        {
            throw NoSdk();
        }

        Show(log, aliases);
        string executable = Path.Join(Folder, "executable");
        return isBuilt && File.Exists(executable) ? executable : throw new FailureException($"cannot build {_source}");
    }

    /// <summary>The user's files that the compiler was given.</summary>
    public IEnumerable<string> Inputs() => File.ReadAllLines(Path.Join(Folder, "inputs"))
        .Where(file => !file.StartsWith(Folder, StringComparison.Ordinal));

    public void Dispose() => ToolCache.Remove(Folder);

    private static FailureException NoSdk() =>
        new($"building a tool needs the .NET SDK {ToolSdk.DotnetVersion} (https://dot.net/download)");

    private static OsString? FindDotnet()
    {
        List<OsString> folders = [.. Launch.Variable("PATH").Raw.Split(':').Select(folder => new OsString(folder))];
        folders.AddRange(Launch.Variable("DOTNET_ROOT") is { IsEmpty: false } root
            ? [root]
            : [new("/usr/share/dotnet"), new("/usr/lib/dotnet"), new($"{Launch.Variable("HOME").Raw}/.dotnet")]);
        foreach (OsString folder in folders)
        {
            OsString path = new OsString("dotnet").Within(folder);
            if (folder.IsAbsolute && !Files.Status(path, out FileStatus status).Failed && status.IsRegular)
            {
                return path;
            }
        }

        return null;
    }

    private static string Property(string name, string value) => $"-property:{name}={Escape(value)}";

    // Other variables are meant for the program, and MSBuild would take each of them for a property.
    private static bool IsForTheSdk(OsString entry) => entry.Raw.Split('=')[0] is var name
        && (name is "DOTNET_ROOT" or "DOTNET_CLI_HOME"
            || (name is "TMPDIR" && IsPlainPath(entry.Raw["TMPDIR".Length..].TrimStart('=')))
            || name.ToUpperInvariant() is "HTTP_PROXY" or "HTTPS_PROXY" or "ALL_PROXY" or "NO_PROXY"
            || name.Split('_') is ["NUGET" or "XDG" or "NuGetPackageSourceCredentials", _, ..] or ["SSL", "CERT", _]);

    // MSBuild has the shell read scripts from its temporary folder, and does not quote their paths.
    private static bool IsPlainPath(string path) => path.All(c => char.IsAsciiLetterOrDigit(c) || "/._-".Contains(c));

    // This fails when no installed SDK satisfies global.json.
    private bool HasSdk(OsString dotnet) => Run(dotnet, "--version");

    private bool Run(OsString dotnet, params string[] arguments)
    {
        OsString home = Launch.Variable("HOME") is { IsEmpty: false } own ? own : OsString.FromText(ToolCache.Folder);
        OsString[] environment =
        [
            .. Array.FindAll(Invocation.Environment, IsForTheSdk),
            new($"HOME={home.Raw}"),
            new($"PATH={$"{Launch.Variable("PATH").Raw}:/usr/bin:/bin".TrimStart(':')}"),
            new("DOTNET_NOLOGO=1"),
            new("DOTNET_CLI_TELEMETRY_OPTOUT=1"),
            new("DOTNET_CLI_WORKLOAD_UPDATE_NOTIFY_DISABLE=1"),
            new("DOTNET_GENERATE_ASPNET_CERTIFICATE=0"),
            new("DOTNET_EnableDiagnostics=0"),
            // Lets the SDK run where ICU is not installed.
            new("DOTNET_SYSTEM_GLOBALIZATION_INVARIANT=1"),
            // The SDK's processes last seconds, too few for recompiling and collecting to pay. Numbers are in hex.
            new("DOTNET_TieredPGO=0"),
            new("DOTNET_TC_CallCountThreshold=400"),
            new("DOTNET_GCgen0size=4000000"),
            new("DOTNET_gcServer=0"),
            new("DOTNET_gcConcurrent=0"),
        ];
        OsString[] command = [dotnet, .. arguments.Select(OsString.FromText)];
        return Launch.RunToEnd(command, environment, OsString.FromText(Folder), OsString.FromText(Log));
    }

    private void Show(string[] log, string[] aliases)
    {
        string[] lines = [.. log.Select(Reword).Where(line => line.Length > 0).Distinct()];
        string[] shown = lines.Length <= ShownLines ? lines : [.. lines[..ShownLines], "[...]", lines[^1]];
        Files.WriteAll(Files.StandardError, Encoding.UTF8.GetBytes(string.Concat(shown.Select(line => line + '\n'))));

        string Reword(string line)
        {
            // MSBuild ends each message with its project.
            if (line.EndsWith(".csproj]", StringComparison.Ordinal) && line.Contains(" [/", StringComparison.Ordinal))
            {
                line = line[..line.LastIndexOf(" [/", StringComparison.Ordinal)];
            }

            string name = _source.ToString();
            return aliases.Aggregate(line, (text, file) => text.Replace(file, name, StringComparison.Ordinal)).Trim();
        }
    }
}

namespace Bodkin.Cli.UserTools;

/// <summary>The folder beside this executable with the library, its dependencies and its build settings.</summary>
internal static class ToolSdk
{
    public static string Folder => field ??=
        Path.Join(Path.GetDirectoryName(UserFiles.AsText(Files.ReadLink(new OsString("/proc/self/exe")))), "sdk");

    /// <summary>The hashes of all its files, taken when it was published.</summary>
    public static byte[] Identity => field ??= Directory.Exists(Folder)
        ? UserFiles.Read(OsString.FromText(Path.Join(Folder, "identity")))
        : throw new FailureException($"cannot build a tool without {Folder}, which is published beside bodkin");

    /// <summary>The file that picks the .NET SDK. The engine depends on the insides of that SDK's runtime.</summary>
    public static string DotnetChoice => Path.Join(Folder, "global.json");

    public static string DotnetVersion =>
        File.ReadAllText(DotnetChoice).Split('"').First(word => word is [>= '0' and <= '9', ..]);
}

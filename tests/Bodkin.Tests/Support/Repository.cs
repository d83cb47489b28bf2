namespace Bodkin.Tests.Support;

/// <summary>Where things are in the checkout that these tests were built in.</summary>
internal static class Repository
{
    public static string Root { get; } = FindRoot();

    public static string Artifact(string relativePath) => Path.Combine(Root, "artifacts", relativePath);

    public static string Program(string relativePath) => Path.Combine(Root, "tests", "programs", relativePath);

    private static string FindRoot()
    {
        for (var folder = new DirectoryInfo(AppContext.BaseDirectory); folder is not null; folder = folder.Parent)
        {
            if (File.Exists(Path.Combine(folder.FullName, "global.json")))
            {
                return folder.FullName;
            }
        }

        throw new DirectoryNotFoundException($"No folder above {AppContext.BaseDirectory} holds global.json.");
    }
}

using Bodkin.Profiles;

namespace Bodkin.Cli.Commands;

/// <summary>The databases that <c>bodkin report</c> and <c>bodkin merge</c> are given.</summary>
internal static class SavedProfiles
{
    /// <summary>Lists the databases in some files and folders, and checks their headers.</summary>
    public static string[] Find(OsString[] operands, string usage)
    {
        if (operands.Length == 0)
        {
            throw Help.Mistake($"name a folder that --save has written: {usage}");
        }

        string[] databases = [.. operands.Select(PathOf).SelectMany(DatabaseFolder.Databases)];
        HashSet<FileId> seen = [];
        foreach (string database in databases)
        {
            OsString name = OsString.FromText(database);
            if (!Files.Status(name, out FileStatus status).Failed && !(status.IsRegular && seen.Add(status.Id)))
            {
                throw Help.Mistake(
                    status.IsRegular ? $"{name} is named twice, and would count twice" : $"{name} is not a file");
            }

            Database.Check(database);
        }

        return databases;
    }

    /// <summary>Adds up databases, with one in memory at a time.</summary>
    /// <param name="databases">Their paths.</param>
    /// <param name="showsProgress">Whether a terminal gets a line that changes.</param>
    /// <param name="logsProgress">Whether any other standard error gets a few lines.</param>
    public static Profile Merge(string[] databases, bool showsProgress, bool logsProgress)
    {
        const int MostLines = 20;
        using var progress = new Progress();
        Merger? merger = null;
        foreach (var (index, database) in databases.Index())
        {
            Profile next = Profile.Load(database);
            merger ??= new Merger(next.Tool);
            if (next.Tool != merger.Result.Tool)
            {
                throw Help.Mistake(
                    $"cannot add up {Describe(databases[0], merger.Result)} and {Describe(database, next)}");
            }

            merger.Add(next);
            string text = $"merged {index + 1} of {databases.Length} databases";
            if (progress.IsVisible && showsProgress)
            {
                progress.Show(text);
            }
            else if (logsProgress && (index + 1) * MostLines / databases.Length > index * MostLines / databases.Length)
            {
                Failure.Say(text);
            }
        }

        return merger!.Result;
    }

    public static string PathOf(OsString name) => !name.IsEmpty && OsString.FromText(name.Text) == name
        ? name.Text
        : throw Help.Mistake($"the path of a database must be UTF-8 and not empty, unlike '{name}'");

    private static OsString Describe(string database, Profile profile) =>
        OsString.FromText($"{database} (from {profile.Tool})");
}

using Bodkin.Profiles;

namespace Bodkin.Cli.Commands;

/// <summary><c>bodkin merge -o DIR DIR...</c>: adds up the databases of ranks or runs.</summary>
internal static class MergeCommand
{
    private const string Usage = "bodkin merge -o DIR DIR|FILE...";

    public static void Run(OsString[] arguments)
    {
        var line = new CommandArguments("bodkin merge", arguments);
        OsString? output = line.Value("-o DIR", "The folder for the merged database");
        bool isQuiet = line.Flag("--quiet", "Show no progress");
        OsString[]? operands = line.Finish(
            "Add up the databases of several ranks or runs of one profiler. Code is matched by module and offset.",
            "-o DIR [OPTIONS] DIR|FILE...",
            "-o all db",
            "-o all monday tuesday",
            "-o two db/rank-0.bkdb db/rank-1.bkdb");
        if (operands is null)
        {
            return;
        }

        OsString named = output ?? throw Help.Mistake($"name a folder for the result: {Usage}");
        string[] databases = SavedProfiles.Find(operands, Usage);
        string folder = DatabaseFolder.Create(SavedProfiles.PathOf(named));
        string result = Path.Combine(folder, DatabaseFolder.MainFile);
        if (DatabaseFolder.Find(folder).Any(file => file != result))
        {
            throw Help.Mistake($"{named} holds other databases, which a report would add to the result");
        }

        CommandOutput.RequireApart(OsString.FromText(result), databases.Select(OsString.FromText));
        Profile sum = SavedProfiles.Merge(databases, showsProgress: !isQuiet, logsProgress: !isQuiet);
        Database.Save(sum, folder, draft => DatabaseFolder.Replace(draft, result));
        if (!isQuiet)
        {
            Failure.Say($"wrote {named}, with {sum.Contexts.Handles.Count} contexts");
        }
    }
}

using System.Globalization;

namespace Bodkin.Profiles;

/// <summary>The hidden files that databases are written to, before they are renamed.</summary>
internal static class Drafts
{
    private const string Extension = ".draft";

    // No database takes this long to write.
    private static readonly TimeSpan s_longestWrite = TimeSpan.FromDays(1);

    /// <summary>A name that is this process's own, even in a folder that several machines share.</summary>
    public static string OwnIn(string folder) =>
        Path.Combine(folder, $".{Environment.MachineName}.{MpiLauncher.ProcessId}{Extension}");

    /// <summary>The file is locked while it is open, which shows other processes that it is not abandoned.</summary>
    public static FileStream Create(string path) => new(path, FileMode.CreateNew, FileAccess.Write, FileShare.None);

    /// <summary>Removes the drafts of processes that were killed as they wrote.</summary>
    public static void RemoveAbandoned(string folder)
    {
        foreach (string path in Directory.GetFiles(folder, $".*{Extension}").Where(SeemsAbandoned))
        {
            try
            {
                // The writer may be alive in another PID namespace, and then holds the lock.
                using var locked = new FileStream(path, FileMode.Open, FileAccess.Write, FileShare.None);
                File.Delete(path);
            }
            catch (Exception problem) when (problem is IOException or UnauthorizedAccessException)
            {
                // It is in use, gone already, or another user's.
            }
        }
    }

    // The lock alone is no proof, since the file systems of clusters often have none.
    private static bool SeemsAbandoned(string path) =>
        Path.GetFileNameWithoutExtension(path).Split('.') is ["", string machine, string id]
        && int.TryParse(id, NumberStyles.None, CultureInfo.InvariantCulture, out int process)
        && (machine == Environment.MachineName
            ? !Directory.Exists($"/proc/{process}")
            : DateTime.UtcNow - File.GetLastWriteTimeUtc(path) > s_longestWrite);
}

using System.Globalization;

namespace Bodkin.Profiles;

/// <summary>
/// The folder that a run saves to. It gets a database for each MPI rank, and for each process that is forked or
/// followed. Make one before the program starts; a forked child goes on using its copy.
/// </summary>
public sealed class DatabaseFolder
{
    /// <summary>The database of a first process that is not an MPI rank, and of a merge.</summary>
    internal const string MainFile = MainStem + Extension;

    private const string MainStem = "profile";
    private const string RankPrefix = "rank-";
    private const string Extension = ".bkdb";

    private readonly string _path;
    private readonly string _stem;
    private readonly int? _firstProcess;
    private readonly (string Path, DateTime Written)[] _leftOver;
    private (int Process, string Path) _saved;

    /// <summary>Creates the folder if need be, and checks that it can be written to.</summary>
    /// <param name="path">The folder.</param>
    /// <param name="isFollowed">Whether this program was executed by another of the same run.</param>
    /// <exception cref="ProfileException">The folder cannot be created or written to.</exception>
    public DatabaseFolder(string path, bool isFollowed = false)
        : this(path, isFollowed, MpiLauncher.Rank, MpiLauncher.Size)
    {
    }

    internal DatabaseFolder(string path, bool isFollowed, int? rank, int? ranks)
    {
        _path = Create(path);
        _stem = rank is null ? MainStem : $"{RankPrefix}{rank}";
        _firstProcess = isFollowed ? null : MpiLauncher.ProcessId;
        _leftOver = isFollowed ? [] : [.. Find(_path).Where(IsReplaced).Select(Stamped)];

        // Each rank replaces its own files. Rank 0 also removes those that belong to no rank of this run.
        bool IsReplaced(string file)
        {
            string stem = Path.GetFileName(file).Split('.')[0];
            bool isOrphan = stem == MainStem || RankOf(stem) >= (rank is null ? 0 : ranks);
            return stem == _stem || (rank is null or 0 && isOrphan);
        }
    }

    /// <summary>
    /// Writes this process's database, whole or not at all, with the source lines around its locations. It replaces one
    /// that this process saved before. The first process also removes what an earlier run left.
    /// </summary>
    /// <returns>The database's path.</returns>
    /// <exception cref="ProfileException">It cannot be written.</exception>
    public string Save(Profile profile) => Database.Save(profile, _path, draft =>
    {
        int process = MpiLauncher.ProcessId;
        if (process == _firstProcess)
        {
            string own = Replace(draft, Path.Combine(_path, _stem + Extension));
            _leftOver.Where(old => old.Path != own && Stamped(old.Path) == old).ForEach(old => File.Delete(old.Path));
            return own;
        }

        _saved = (process, _saved.Process == process ? Replace(draft, _saved.Path) : TakeFreeName(draft, process));
        return _saved.Path;
    });

    /// <summary>The databases that a user's path stands for: itself, or those in it.</summary>
    /// <exception cref="ProfileException">There is none.</exception>
    internal static string[] Databases(string path) => ProfileException.While<string[]>(
        $"cannot read {path.Escaped()}",
        () => File.Exists(path) ? [path]
            : Find(path) is [_, ..] found ? found
            : throw new ProfileException($"it holds no database (*{Extension}); 'bodkin TOOL --save DIR' makes one"));

    /// <summary>The databases in a folder. Shorter names come first, which puts ranks in order.</summary>
    internal static string[] Find(string folder) =>
        [.. Directory.GetFiles(folder, $"*{Extension}").Order(StringComparer.Ordinal).OrderBy(file => file.Length)];

    /// <returns>The full path, which still holds when the program has changed its working folder.</returns>
    internal static string Create(string path) => ProfileException.While($"cannot save to {path.Escaped()}", () =>
    {
        string full = File.Exists(path)
            ? throw new ProfileException("it is not a folder")
            : Directory.CreateDirectory(path).FullName;
        Drafts.RemoveAbandoned(full);
        string probe = Drafts.OwnIn(full);
        File.Create(probe).Dispose();
        File.Delete(probe);
        return full;
    });

    internal static string Replace(string draft, string path)
    {
        File.Move(draft, path, overwrite: true);
        return path;
    }

    private static (string Path, DateTime Written) Stamped(string file) => (file, File.GetLastWriteTimeUtc(file));

    private static int? RankOf(string stem) => stem.StartsWith(RankPrefix, StringComparison.Ordinal)
        && int.TryParse(stem.AsSpan(RankPrefix.Length), NumberStyles.None, null, out int rank) ? rank : null;

    // The name may be taken: a process keeps its id across exec, and ids are reused.
    private string TakeFreeName(string draft, int process)
    {
        for (int number = 0; ; number++)
        {
            string path = Path.Combine(_path, $"{_stem}.{process}{(number == 0 ? "" : $".{number}")}{Extension}");
            if (!Path.Exists(path))
            {
                return Replace(draft, path);
            }
        }
    }
}

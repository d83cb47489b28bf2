namespace Bodkin.Profiles;

/// <summary>
/// The folder that a run saves to. It gets a database for each MPI rank, and for each process that is forked or
/// followed. Make one before the program starts; a forked child goes on using its copy.
/// </summary>
public sealed class DatabaseFolder
{
    /// <summary>Creates the folder if need be, and checks that it can be written to.</summary>
    /// <param name="path">The folder.</param>
    /// <param name="isFollowed">Whether this program was executed by another of the same run.</param>
    /// <exception cref="ProfileException">It cannot be.</exception>
    public DatabaseFolder(string path, bool isFollowed = false) => throw new NotImplementedException(path + isFollowed);

    /// <summary>
    /// Writes this process's database, whole or not at all, with the source lines around its locations. It replaces one
    /// that this process saved before. The first process also removes what an earlier run left.
    /// </summary>
    /// <returns>The database's path.</returns>
    /// <exception cref="ProfileException">It cannot be written.</exception>
    public string Save(Profile profile) => throw new NotImplementedException(ToString() + profile);
}

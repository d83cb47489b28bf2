namespace Bodkin.Cli.UserTools;

/// <summary>
/// A lock between processes. It only keeps them from building the same tool twice, so a file system without locks does
/// no harm.
/// </summary>
internal sealed class FileLock : IDisposable
{
    private readonly int _file;

    public FileLock(string path)
    {
        _file = Files.Open(OsString.FromText(path), OpenOptions.ReadWrite | OpenOptions.Create).OrThrow();
        Files.Lock(_file);
    }

    public void Dispose() => Files.Close(_file);
}

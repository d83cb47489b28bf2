namespace Bodkin.Cli.UserTools;

/// <summary>A turn among processes. It only saves work, so a file system without locks does no harm.</summary>
internal sealed class FileLock : IDisposable
{
    private const int Exclusive = 2;

    private readonly int _file;

    public FileLock(string path)
    {
        Result opened = Files.Open(OsString.FromText(path), OpenOptions.ReadWrite | OpenOptions.Create);
        _file = opened.Failed ? throw new IOException(opened.Message) : (int)opened.Value;
        Kernel.Call(SystemCall.Flock, _file, Exclusive);
    }

    public void Dispose() => Files.Close(_file);
}

namespace Bodkin.Tests.Support;

/// <summary>An empty working folder, removed with all that it holds.</summary>
internal sealed class Scratch : IDisposable
{
    public string Folder { get; } = Directory.CreateTempSubdirectory("bodkin-test-").FullName;

    public string this[string name] => Path.Combine(Folder, name);

    public Command Command(params IEnumerable<string> words) => new(Folder, [.. words]);

    /// <summary>The names of the files here that match a wildcard pattern, in order.</summary>
    public string[] Files(string pattern = "*") =>
        [.. new DirectoryInfo(Folder).GetFiles(pattern).Select(file => file.Name).Order(StringComparer.Ordinal)];

    /// <summary>
    /// Another process writes the file. If this one did, a process that a parallel test is starting could inherit
    /// the descriptor for a moment, and executing the file would fail with ETXTBSY.
    /// </summary>
    public string WriteExecutable(string name, byte[] content)
    {
        var draft = this[".draft"];
        File.WriteAllBytes(draft, content);
        Command("install", "-D", draft, this[name]).Run().ExpectSuccess();
        File.Delete(draft);
        return this[name];
    }

    public string WriteExecutable(string name, string text) =>
        WriteExecutable(name, System.Text.Encoding.UTF8.GetBytes(text));

    /// <summary>Guests leave names that are not UTF-8, which Directory.Delete cannot remove.</summary>
    public void Dispose() => new Command("/", ["rm", "-rf", Folder]).Run().ExpectSuccess();
}

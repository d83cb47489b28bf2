namespace Bodkin.Tests.Released;

/// <summary>What version 0.1.0 had and wrote. See docs/testing.md.</summary>
internal static class Release
{
    /// <summary>Where the programs ran.</summary>
    public const string Folder = "/tmp/released";

    public static string File(string name) => Path.Combine(Repository.Root, "tests/released/0.1.0", name);

    /// <summary>Each line of a stored list must still hold. Today's list is saved, for the next release.</summary>
    public static void ExpectAllKept(string name, IEnumerable<string> today)
    {
        string[] lines = [.. today.Distinct().Order(StringComparer.Ordinal)];
        System.IO.File.WriteAllLines(Path.Combine(Path.GetDirectoryName(TestLog.FileName)!, name), lines);

        var released = System.IO.File.ReadAllLines(File(name));
        var lost = string.Join('\n', released.Except(lines));
        Assert.NotEmpty(released);
        Assert.True(lost.Length == 0, $"These were released, and have been removed or changed:\n{lost}");
    }
}

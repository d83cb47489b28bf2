using System.Globalization;

namespace Bodkin.Tests.Provenance;

/// <summary>Runs programs under <c>dtracker</c>, and asks <c>prov</c> about them.</summary>
public abstract class ProvenanceTest : ScratchTest
{
    /// <summary>The lines of the raw file that DataTracker's own converters act on, with short paths.</summary>
    private protected string[] Records =>
        [.. File.ReadLines(Scratch["rawprov.out"]).Where(line => line[0] != '#').Select(Shorten)];

    private protected static string Sample(string name) => Repository.Program($"provenance/{name}.rawprov");

    private protected Outcome Track(params IEnumerable<string> words) => Bodkin(["dtracker", "--", .. words]);

    private protected Outcome TrackScript(string script, params string[] options) =>
        Bodkin(["dtracker", .. options, "--", "sh", "-ec", script]).ExpectSuccess();

    /// <summary>The rows of a query, with blanks for tabs and with short paths.</summary>
    private protected string[] Rows(params IEnumerable<string> words) =>
        [.. Bodkin(["prov", .. words]).ExpectSuccess().OutputLines.Select(row => Shorten(row).Replace('\t', ' '))];

    /// <summary>For each byte of a file, its origins as PATH@OFFSET, in order and with blanks between them.</summary>
    private protected string[] Origins(string file)
    {
        var origins = Enumerable.Repeat("", (int)new FileInfo(Scratch[file]).Length).ToArray();
        foreach (var row in Bodkin("prov", "origins", file).ExpectSuccess().OutputLines.Select(row => row.Split('\t')))
        {
            Assert.Equal(5, row.Length);
            Assert.Matches(row[1] == "1" ? "^NONE$" : "^(SEQ|REP)$", row[2]);
            for (var i = 0; i < Number(row[1]); i++)
            {
                ref var origin = ref origins[Number(row[0]) + i];
                origin = $"{origin} {Shorten(row[3])}@{Number(row[4]) + (row[2] == "SEQ" ? i : 0)}".TrimStart();
            }
        }

        return Array.ConvertAll(origins, all => string.Join(' ', all.Split(' ').Order()));
    }

    private protected static IEnumerable<string> Bytes(string file, int offset, int count) =>
        Enumerable.Range(offset, count).Select(at => $"{file}@{at}");

    private protected static IEnumerable<string> Nothing(int count) => Enumerable.Repeat("", count);

    private protected void Write(string name, string text) => File.WriteAllText(Scratch[name], text);

    private static int Number(string text) => int.Parse(text, CultureInfo.InvariantCulture);

    private string Shorten(string line) => line.Replace(Scratch.Folder + "/", "");
}

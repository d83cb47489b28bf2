using System.Text;
using Bodkin.Profiles;

namespace Bodkin.UnitTests.Profiles;

public sealed class FolderTests : IDisposable
{
    private readonly string folder = Directory.CreateTempSubdirectory("bodkin-test-").FullName;

    public void Dispose() => Directory.Delete(folder, recursive: true);

    [Theory]
    [InlineData(null, "mine.bkdb notes profile.bkdb")]
    [InlineData(0, "mine.bkdb notes rank-0.bkdb rank-1.7.bkdb rank-1.bkdb")]
    [InlineData(1, "mine.bkdb notes profile.7.bkdb profile.bkdb rank-0.bkdb rank-1.bkdb rank-10.bkdb")]
    public void An_earlier_run_is_replaced_only_when_the_new_one_saves(int? rank, string expected)
    {
        const string Old =
            "mine.bkdb notes profile.7.bkdb profile.bkdb rank-0.bkdb rank-1.7.bkdb rank-1.bkdb rank-10.bkdb";
        Old.Split(' ').ForEach(name => File.WriteAllText(Path.Combine(folder, name), "old"));
        var databases = new DatabaseFolder(folder, isFollowed: false, rank, ranks: 2);
        Assert.Equal(Old, Names());
        Assert.Equal("deadspy", Profile.Load(databases.Save(Examples.Small())).Tool);
        Assert.Equal(expected, Names());
    }

    [Fact]
    public void Each_program_of_a_process_has_one_database_however_often_it_saves()
    {
        foreach (bool isFollowed in (bool[])[false, true, true])
        {
            var databases = new DatabaseFolder(folder, isFollowed, rank: null, ranks: null);
            Assert.Equal(databases.Save(new Profile("early")), databases.Save(new Profile($"{isFollowed}")));
        }

        int id = Environment.ProcessId;
        Assert.Equal($"profile.{id}.1.bkdb profile.{id}.bkdb profile.bkdb", Names());
        Assert.Equal("False", Profile.Load(folder).Tool);
    }

    [Fact]
    public void A_save_that_fails_halfway_leaves_the_old_database_and_no_draft()
    {
        var databases = new DatabaseFolder(folder, isFollowed: false, rank: null, ranks: null);
        databases.Save(Examples.Small());
        Profile broken = Examples.Shaped(200_000, _ => 0, i => i % 7);
        broken.Findings.Add(new Findings("About a context that is missing", "amount"));
        broken.Findings[0].Add(new Subject(0, uint.MaxValue), 1);
        Assert.Throws<ArgumentException>(() => databases.Save(broken));
        Assert.Equal("profile.bkdb", Names());
        Assert.Equal("deadspy", Profile.Load(folder).Tool);
    }

    [Theory]
    [InlineData("utf-8", false, "\n")]
    [InlineData("utf-8", true, "\r\n")]
    [InlineData("utf-16", true, "\r\n")]
    [InlineData("latin1", false, "\r")]
    public void Source_outlives_its_file_however_that_was_saved(string name, bool hasMark, string lineEnd)
    {
        string source = Path.Combine(folder, "app.c");
        Encoding encoding = Encoding.GetEncoding(name);
        byte[] text = encoding.GetBytes($"int café;{lineEnd}{lineEnd}café = 1;");
        File.WriteAllBytes(source, [.. hasMark ? encoding.GetPreamble() : [], .. text]);
        byte[] stored = At((source, 1), (source, 3), (source, 4)).Stored();
        File.Delete(source);
        var shown = Examples.Read(stored).Show(ReportFormat.Text).Split('\n').Where(line => line.Contains('|'));
        Assert.Equal(["       1 | int café;", "       3 | café = 1;"], shown);
    }

    [Fact]
    public void Source_that_is_no_plain_file_is_left_out()
    {
        string link = File.CreateSymbolicLink(Path.Combine(folder, "app.c"), "/dev/zero").FullName;
        Profile profile = At((link, 1), ("/dev/zero", 1), (folder, 1), ("/missing.c", 1), ("\0", int.MaxValue));
        Assert.Empty(Examples.Read(profile.Stored()).Sources!.Files);
    }

    private static Profile At(params (string File, int Line)[] lines)
    {
        var profile = new Profile("test") { Findings = { new Findings("Lines", "amount") } };
        foreach (var (i, (file, line)) in lines.Index())
        {
            var location = new Location(new(ProfileModule.None, 0, "f"), 0) { File = file, Line = line };
            profile.Contexts.Add((uint)i + 1, 0, profile.Contexts.AddLocation(location));
            profile.Findings[0].Add(new Subject(0, (uint)i + 1), 1);
        }

        return profile;
    }

    private string Names() =>
        string.Join(' ', Directory.GetFiles(folder).Select(Path.GetFileName).Order(StringComparer.Ordinal));
}

using System.Runtime.CompilerServices;
using Bodkin.Profiles;
using CsCheck;

namespace Bodkin.UnitTests.Profiles;

public sealed class DatabaseTests
{
    private static readonly byte[] Small = Examples.Small().Stored();

    [Fact]
    public void A_database_of_version_1_keeps_opening()
    {
        Profile stored = Profile.Load(Path.Combine(ThisFolder(), "../../programs/profiles/version-1.bkdb"));
        ExpectSame(Examples.Small(), stored);
    }

    [Fact]
    public void A_profile_comes_back_as_it_was_with_its_handles()
    {
        ExpectSame(Examples.Small(), Examples.Read(Small));
        Seeded.Check(Gen.Int.Select(Examples.Random), any => ExpectSame(any, Examples.Read(any.Stored())), cases: 50);
    }

    [Fact]
    public void Each_truncation_is_refused_as_one()
    {
        for (int length = 0; length < Small.Length; length++)
        {
            Assert.Contains("is truncated", Refusal(Small[..length]));
        }
    }

    [Fact]
    public void A_change_to_any_byte_is_refused()
    {
        for (int i = 0; i < Small.Length; i++)
        {
            byte[] changed = [.. Small];
            changed[i] ^= (byte)(1 << (i % 8));
            Assert.Contains(i < Database.HeaderSize ? "database" : "is damaged", Refusal(changed));
        }

        Assert.Contains("is damaged", Refusal([.. Small, 0]));
    }

    [Fact]
    public void A_newer_database_is_refused_whatever_follows_its_version()
    {
        byte[] newer = Small[..Database.LengthOffset];
        newer[Database.VersionOffset] = 2;
        Assert.Contains("newer than this Bodkin: it has version 2", Refusal(newer));
    }

    // The damage is inside the checksums here, as it would be after a fault in a writer.
    [Fact]
    public void Any_content_is_refused_or_can_be_merged_and_reported()
    {
        byte[] content = ContentOf(Small);
        var bytes = Gen.OneOf(Gen.Byte[0, 4], Gen.Byte).Array[0, 3];
        var edits = Gen.Select(Gen.Int[0, content.Length - 1], Gen.Int[0, 2], bytes);
        (int accepted, int refused) = (0, 0);
        Seeded.Check(edits.Array[1, 3], changes =>
        {
            List<byte> edited = [.. content];
            foreach (var (position, removed, added) in changes)
            {
                int start = Math.Min(position, edited.Count - removed);
                edited.RemoveRange(start, removed);
                edited.InsertRange(start, added.Length == 3 ? [.. Enumerable.Repeat((byte)0xff, 8), .. added] : added);
            }

            var file = new MemoryStream();
            Database.Write(file, chunks => edited.ForEach(chunks.Write));
            Profile profile;
            try
            {
                profile = Examples.Read(file.ToArray());
            }
            catch (ProfileException)
            {
                refused++;
                return;
            }

            accepted++;
            new Merger(profile.Tool).Add(profile);
            Enum.GetValues<ReportFormat>().ForEach(format => profile.Write(Stream.Null, format));
        }, cases: 5000);
        Assert.True(accepted > 100 && refused > 100, $"{accepted} were accepted and {refused} refused.");
    }

    [Fact]
    public void Millions_of_contexts_are_stored_merged_and_reported()
    {
        const int Count = 2_000_000;
        byte[] stored = Examples.Shaped(Count, i => i / 1000, i => i % 1000).Stored();
        var merger = new Merger("test");
        merger.Add(Examples.Read(stored));
        Assert.Equal(Count, merger.Result.Contexts.Handles.Count);
        Assert.Equal(1 + 1000 + (1000 * 1000), merger.Result.Metrics[0].Inclusive(1));
        Assert.Contains($"the largest 200 of {Count} paths", merger.Result.Show(ReportFormat.Dot));
    }

    private static void ExpectSame(Profile expected, Profile actual)
    {
        Assert.Equal(expected.Contexts.Handles, actual.Contexts.Handles);
        Enum.GetValues<ReportFormat>().ForEach(format => Assert.Equal(expected.Show(format), actual.Show(format)));
    }

    private static string Refusal(byte[] database) =>
        Assert.Throws<ProfileException>(() => Examples.Read(database)).Message;

    private static byte[] ContentOf(byte[] database)
    {
        using var chunks = new ChunkReader(new MemoryStream(database) { Position = Database.HeaderSize });
        List<byte> content = [];
        while (!chunks.IsAtEnd)
        {
            content.Add(chunks.Read());
        }

        return [.. content];
    }

    private static string ThisFolder([CallerFilePath] string file = "") => Path.GetDirectoryName(file)!;
}

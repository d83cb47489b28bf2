using System.Buffers.Binary;

namespace Bodkin.Profiles;

/// <summary>The file that holds one profile. docs/profiles.md has the layout.</summary>
internal static class Database
{
    public const int Version = 1;
    public const int VersionOffset = 8;
    public const int LengthOffset = VersionOffset + sizeof(uint);
    public const int HeaderSize = LengthOffset + sizeof(long);

    private static ReadOnlySpan<byte> Magic => "BKPROFIL"u8;

    /// <summary>Writes a header, and then whatever content <paramref name="write"/> gives.</summary>
    public static void Write(Stream output, Action<ChunkWriter> write)
    {
        Span<byte> header = stackalloc byte[HeaderSize];
        output.Write(header);
        using (var chunks = new ChunkWriter(output))
        {
            write(chunks);
            chunks.Flush();
        }

        Magic.CopyTo(header);
        BinaryPrimitives.WriteUInt32LittleEndian(header[VersionOffset..], Version);
        BinaryPrimitives.WriteInt64LittleEndian(header[LengthOffset..], output.Length);
        output.Position = 0;
        output.Write(header);
    }

    public static void Write(Stream output, Profile profile) => Write(output, chunks =>
        new ContentWriter(chunks, profile).Write(profile.Sources ?? SourceExcerpts.Read(profile.Contexts.Locations)));

    /// <exception cref="ProfileException">It is truncated, damaged or too new.</exception>
    public static Profile Read(Stream input)
    {
        ReadHeader(input);
        using var chunks = new ChunkReader(input);
        try
        {
            return new ContentReader(chunks).Read();
        }
        catch (InvalidDataException problem)
        {
            throw new ProfileException($"the database is damaged: {problem.Message}");
        }
    }

    public static Profile Load(string path) => Open(path, Read);

    /// <summary>Refuses a file at once if its header shows that it cannot be loaded.</summary>
    public static void Check(string path) => Open(path, ReadHeader);

    /// <summary>Writes a temporary file in the folder, and renames it when all of it is on the disk.</summary>
    /// <param name="profile">What to write.</param>
    /// <param name="folder">Where.</param>
    /// <param name="publish">Renames the temporary file, and returns its new path.</param>
    public static string Save(Profile profile, string folder, Func<string, string> publish)
    {
        string draft = Drafts.OwnIn(folder);
        return ProfileException.While($"cannot save to {folder.Escaped()}", () =>
        {
            try
            {
                File.Delete(draft);
                using FileStream file = Drafts.Create(draft);
                Write(file, profile);
                file.Flush(flushToDisk: true);
                return publish(draft);
            }
            catch (ArgumentOutOfRangeException)
            {
                // This is how .NET reports EFBIG.
                throw new ProfileException("File too large");
            }
            finally
            {
                File.Delete(draft);
            }
        });
    }

    private static T Open<T>(string path, Func<Stream, T> read) =>
        ProfileException.While($"cannot read {path.Escaped()}", () =>
        {
            using FileStream file = File.OpenRead(path);
            return file.CanSeek ? read(file) : throw new ProfileException("a database must be a file");
        });

    private static uint ReadHeader(Stream input)
    {
        Span<byte> header = stackalloc byte[HeaderSize];
        int size = input.ReadAtLeast(header, HeaderSize, throwOnEndOfStream: false);
        if (!Magic.StartsWith(header[..Math.Min(size, Magic.Length)]))
        {
            throw new ProfileException("it is not a database of Bodkin's; 'bodkin TOOL --save DIR' makes one");
        }

        uint version = size < LengthOffset ? Version : BinaryPrimitives.ReadUInt32LittleEndian(header[VersionOffset..]);
        long length = BinaryPrimitives.ReadInt64LittleEndian(header[LengthOffset..]);
        string? problem =
            version > Version ? $"is newer than this Bodkin: it has version {version}, and this reads up to {Version}"
            : size < HeaderSize ? $"is truncated: it has only {size} bytes"
            : length > input.Length ? $"is truncated: it has {input.Length} of its {length} bytes"
            : length < input.Length || version == 0 ? "is damaged: its header is wrong, or something follows its end"
            : null;
        return problem is null ? version : throw new ProfileException($"the database {problem}");
    }
}

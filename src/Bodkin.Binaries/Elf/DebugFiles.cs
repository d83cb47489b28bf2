using System.IO.Hashing;

namespace Bodkin.Binaries.Elf;

/// <summary>Finds the files that hold debug information for another, in the places where gdb looks.</summary>
internal sealed class DebugFiles(string root)
{
    public const string SystemRoot = "/usr/lib/debug";

    /// <summary>The file that a stripped file's symbols were moved to, by build id or <c>.gnu_debuglink</c>.</summary>
    public ElfFile? FindSeparate(ElfFile file)
    {
        byte[] id = file.ReadBuildId();
        if (FindById(id) is { } byId)
        {
            return byId;
        }

        var link = new ByteReader(file.Bytes(file.Find(".gnu_debuglink")));
        if (link.AtEnd)
        {
            return null;
        }

        string name = link.String();
        link.Skip((ulong)(-link.Position & (sizeof(uint) - 1)));
        uint checksum = link.Read<uint>();
        string folder = FolderOf(file);
        return Open(Path.Join(folder, name), Matches)
            ?? Open(Path.Join(folder, ".debug", name), Matches)
            ?? Open(Path.Join(root, folder, name), Matches);

        // Comparing ids spares reading the whole file. The stripped file has the same id, and often the same name.
        bool Matches(ElfFile candidate) => id.Length > 0
            ? HasId(candidate, id) && (candidate.HasDebugInfo || candidate.Find(SectionType.Symbols) is not null)
            : Checksum(candidate.Content) == checksum;
    }

    /// <summary>MiniDebugInfo: a file of symbols alone, which Fedora and others keep inside a stripped one.</summary>
    public static ElfFile? FindEmbedded(ElfFile file) => file.Find(".gnu_debugdata") is { } section
        ? new ElfFile(new FileContent(CompressedSection.UnpackXz(file.Bytes(section))), file.Path)
        : null;

    /// <summary>The <c>.dwp</c> file, into which a program's <c>.dwo</c> files were packed.</summary>
    public ElfFile? FindPackage(ElfFile program)
    {
        string name = $"{Path.GetFileName(RealPathOf(program))}.dwp";
        return Open($"{program.Path}.dwp", IsPackage)
            ?? Open(Path.Join(FolderOf(program), name), IsPackage)
            ?? Open(Path.Join(root, name), IsPackage);

        static bool IsPackage(ElfFile candidate) => candidate.Find(".debug_cu_index") is not null;
    }

    /// <summary>The file where dwz put what several debug files have in common.</summary>
    public ElfFile? FindShared(ElfFile file)
    {
        var link = new ByteReader(file.Bytes(file.Find(".gnu_debugaltlink")));
        if (link.AtEnd)
        {
            return null;
        }

        string name = link.String();
        byte[] id = link.Take((ulong)link.Remaining).ToArray();
        return Open(Path.Combine(FolderOf(file), name), candidate => HasId(candidate, id)) ?? FindById(id);
    }

    /// <summary>A split unit's <c>.dwo</c> file: where the compiler wrote it, or beside the program.</summary>
    public static ElfFile? FindSplit(ElfFile file, string path, Func<ElfFile, bool> matches) =>
        Open(path, matches) ?? Open(Path.Join(FolderOf(file), Path.GetFileName(path)), matches);

    private static bool HasId(ElfFile file, byte[] id) => file.ReadBuildId().AsSpan().SequenceEqual(id);

    private static string FolderOf(ElfFile file) => Path.GetDirectoryName(RealPathOf(file)) ?? "";

    private static string RealPathOf(ElfFile file)
    {
        string path = file.Path;
        try
        {
            path = File.ResolveLinkTarget(path, returnFinalTarget: true)?.FullName ?? Path.GetFullPath(path);
        }
        catch (Exception e) when (e is IOException or UnauthorizedAccessException or ArgumentException)
        {
            // The file was deleted or never had a path; its debug file may exist all the same.
        }

        return path;
    }

    private static uint Checksum(FileContent content)
    {
        const ulong ChunkSize = 1 << 30;
        var checksum = new Crc32();
        for (ulong offset = 0; offset < content.Length; offset += ChunkSize)
        {
            checksum.Append(content.Span(offset, Math.Min(ChunkSize, content.Length - offset)));
        }

        return checksum.GetCurrentHashAsUInt32();
    }

    private static ElfFile? Open(string path, Func<ElfFile, bool> matches)
    {
        if (FileContent.Map(path, out _) is not { } content)
        {
            return null;
        }

        try
        {
            var file = new ElfFile(content, path);
            if (matches(file))
            {
                return file;
            }
        }
        catch (InvalidDataException)
        {
            // A damaged file cannot be identified as the one sought, so it is skipped like any that does not match.
        }

        content.Discard();
        return null;
    }

    private ElfFile? FindById(byte[] id)
    {
        string digits = Convert.ToHexStringLower(id);
        return id.Length < 2
            ? null
            : Open($"{root}/.build-id/{digits[..2]}/{digits[2..]}.debug", candidate => HasId(candidate, id));
    }
}

using Bodkin.Binaries.Dwarf;
using Bodkin.Binaries.Elf;

namespace Bodkin.Binaries;

/// <summary>
/// The sections, symbols and source lines of a program or library. Addresses are the file's own, without a load bias.
/// Each part is read when first asked for, from any thread. A damaged part is empty, and a file warns at most once.
/// </summary>
internal sealed class BinaryFile
{
    private readonly FileContent content;
    private readonly string path;
    private readonly Lazy<ElfFile?> file;
    private readonly Lazy<ElfFile?> separateFile;
    private readonly Lazy<List<BinarySection>> sections;
    private readonly Lazy<SymbolTable> symbols;
    private readonly Lazy<DebugInfo?> debugInfo;
    private readonly Lazy<byte[]> buildId;
    private readonly Lazy<UnwindTable?> unwindTable;
    private readonly Lazy<List<BinarySlot>> slots;
    private Action<string>? warn;

    private BinaryFile(FileContent content, string path, Action<string> warn)
    {
        (this.content, this.path, this.warn) = (content, path, warn);
        Program = new ElfProgram(content.Read, content.Length);
        file = new(() => Try(() => new ElfFile(content, path)));
        separateFile = new(() => TryWithFile(elf => new DebugFiles(DebugRoot).FindSeparate(elf)));
        sections = new(() => TryWithFile(ListSections) ?? []);
        symbols = new(() => TryWithFile(ReadSymbols) ?? new SymbolTable());
        debugInfo = new(() => TryWithFile(ReadDebugInfo));
        unwindTable = new(() => TryWithFile(UnwindTable.Of));
        slots = new(() => TryWithFile(PltStubs.ListSlots) ?? []);
        buildId = new(() => TryWithFile(elf => elf.ReadBuildId()) ?? []);
    }

    public ElfProgram Program { get; }

    /// <summary>The folder of separate debug files. Set it before the first query.</summary>
    public string DebugRoot { get; set; } = DebugFiles.SystemRoot;

    public IReadOnlyList<BinarySection> Sections => sections.Value;

    /// <summary>Every symbol, by address. Of several at one address, the most familiar name comes first.</summary>
    public IReadOnlyList<BinarySymbol> Symbols => symbols.Value.Symbols;

    /// <summary>
    /// One function per address, by address, none of size zero. One that only the unwind table knows is named
    /// <c>sub_</c> and its address in hexadecimal.
    /// </summary>
    public IReadOnlyList<BinarySymbol> Functions => symbols.Value.Functions.Functions;

    /// <summary>Every run of code that has a source line, unit by unit. End is exclusive.</summary>
    public IEnumerable<(ulong Start, ulong End, BinaryLine Line)> Lines => debugInfo.Value?.Lines ?? [];

    public IReadOnlyList<BinarySlot> Slots => slots.Value;

    /// <summary>Null if the file has none.</summary>
    public UnwindTable? UnwindTable => unwindTable.Value;

    /// <summary>Empty if the file has none.</summary>
    public byte[] BuildId => buildId.Value;

    /// <summary>Returns null, after a warning, unless the file is an x86-64 program or library.</summary>
    public static BinaryFile? Open(string path, Action<string> warn) =>
        Create(FileContent.Map(path, out string problem), problem, path, warn);

    /// <summary>The caller may close the descriptor at once. The path serves to find debug files.</summary>
    public static BinaryFile? FromDescriptor(int descriptor, string path, Action<string> warn) =>
        Create(FileContent.Map(descriptor, out string problem), problem, path, warn);

    public static BinaryFile? FromBytes(byte[] bytes, string name, Action<string> warn) =>
        Create(new FileContent(bytes), "", name, warn);

    /// <summary>Returns the index in <see cref="Functions"/> of the innermost that holds the address, or -1.</summary>
    public int FindFunction(ulong address) => symbols.Value.Functions.Find(address);

    /// <summary>
    /// Finds symbols by their mangled name, or their demangled name with or without parameters. The default version
    /// of a symbol comes before the others.
    /// </summary>
    public IEnumerable<BinarySymbol> FindSymbols(string name) => symbols.Value.Find(name);

    /// <summary>The file's bytes for an address: fewer than asked for, or none, where its segment ends.</summary>
    public ReadOnlySpan<byte> Read(ulong address, int length)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(length);
        foreach (ElfSegment segment in Program.Segments)
        {
            ulong offset = address - segment.Address;
            if (offset < segment.FileSize)
            {
                return content.Span(segment.Offset + offset, Math.Min((ulong)length, segment.FileSize - offset));
            }
        }

        return [];
    }

    public BinaryLine? LineAt(ulong address) => debugInfo.Value?.LineAt(address);

    /// <summary>The functions at an address, innermost first; empty if no debug information covers it.</summary>
    public IReadOnlyList<BinaryFrame> FramesAt(ulong address)
    {
        List<BinaryFrame> frames = debugInfo.Value?.FramesAt(address) ?? [];

        // The symbol is the better name: DWARF has none for assembly, and internal ones such as __GI___libc_malloc.
        if (frames.Count > 0 && FindFunction(address) is >= 0 and int index)
        {
            BinarySymbol function = Functions[index];
            if (frames[^1].Function.Length == 0 || function.Name != FunctionTable.NameOfUnnamed(function.Address))
            {
                frames[^1] = frames[^1] with { Function = function.Name };
            }
        }

        return frames;
    }

    private static BinaryFile? Create(FileContent? content, string problem, string path, Action<string> warn)
    {
        if (content is not null)
        {
            try
            {
                return new BinaryFile(content, path, warn);
            }
            catch (InvalidDataException e)
            {
                content.Discard();
                problem = e.Message;
            }
        }

        warn($"cannot read symbols from {path}: {problem}");
        return null;
    }

    private static List<BinarySection> ListSections(ElfFile elf)
    {
        List<BinarySection> list = [];
        for (int i = 0; elf.HasSectionHeaders && i < elf.Sections.Length; i++)
        {
            ElfSection section = elf.Sections[i];
            if (section.Type != SectionType.Null)
            {
                // .tbss takes no room in the image: its addresses are those of the sections after it.
                bool isTemplate = section.Type == SectionType.NoBits && section.Has(SectionTraits.ThreadLocal);
                list.Add(new BinarySection(
                    elf.Names[i],
                    section.Address,
                    section.Size,
                    section.Has(SectionTraits.Loaded) && !isTemplate,
                    section.Has(SectionTraits.Writable),
                    section.Has(SectionTraits.Executable)));
            }
        }

        return list;
    }

    private SymbolTable ReadSymbols(ElfFile elf) =>
        new(elf, elf.Find(SectionType.Symbols) is null ? separateFile.Value ?? ReadEmbedded(elf) : null);

    // If it is damaged, the dynamic symbols are still of use.
    private ElfFile? ReadEmbedded(ElfFile elf) => Try(() => DebugFiles.FindEmbedded(elf));

    private DebugInfo? ReadDebugInfo(ElfFile elf) => (elf.HasDebugInfo ? elf : separateFile.Value) is { } source
        ? new DebugInfo(source, elf, new DebugFiles(DebugRoot), problem => Warn("source lines", problem))
        : null;

    private T? TryWithFile<T>(Func<ElfFile, T?> read)
        where T : class => file.Value is { } elf ? Try(() => read(elf)) : null;

    private T? Try<T>(Func<T?> read)
        where T : class
    {
        try
        {
            return read();
        }
        catch (InvalidDataException e)
        {
            Warn("symbols", e.Message);
            return null;
        }
    }

    private void Warn(string part, string problem) =>
        Interlocked.Exchange(ref warn, null)?.Invoke($"cannot read {part} from {path}: {problem}");
}

using System.Runtime.InteropServices;
using Bodkin.Binaries.Elf;

namespace Bodkin.Binaries.Tests;

public sealed class DamageTests : BinaryTest
{
    private int warningCount;

    [Fact]
    public void A_truncated_file_has_no_symbols_and_warns_once()
    {
        List<string> warnings = [];
        BinaryFile file = BinaryFile.FromBytes(File.ReadAllBytes(Build("g++ -g"))[..^1], "cut", warnings.Add)!;
        Assert.Empty(warnings);
        Assert.Empty(file.Symbols);
        Assert.Empty(file.Lines);
        Assert.Contains("damaged", Assert.Single(warnings));
    }

    [Fact]
    public void A_symbol_whose_section_is_gone_costs_no_other_symbol()
    {
        byte[] bytes = File.ReadAllBytes(Build("g++"));
        var elf = new ElfFile(new FileContent(bytes), "");
        ElfSection table = elf.Find(SectionType.Symbols)!.Value;
        ulong main = Hex(Lines("nm a.out | grep ' T main$'")[0].Split(' ')[0]);
        foreach (ref ElfSymbol symbol in MemoryMarshal.Cast<byte, ElfSymbol>(
            bytes.AsSpan((int)table.Offset, (int)table.Size)))
        {
            symbol = symbol.Address == main ? symbol with { SectionIndex = (ushort)elf.Sections.Length } : symbol;
        }

        BinaryFile file = BinaryFile.FromBytes(bytes, "stale", Assert.Fail)!;

        Assert.Equal(main, file.FindSymbols("main").Single().Address);
        Assert.Single(file.FindSymbols("_start"));
    }

    [Theory]
    [InlineData("g++ -gdwarf-5")]
    [InlineData("g++ -gdwarf-3")]
    [InlineData("clang++ -gdwarf-5")]
    [InlineData("clang++ -gdwarf-5 -gsplit-dwarf")]
    [InlineData("g++ -g -Wl,--compress-debug-sections=zlib")]
    [InlineData("g++ -g -Wl,--compress-debug-sections=zstd")]
    public void Mutated_files_neither_throw_nor_allocate_much(string compiler)
    {
        byte[] original = File.ReadAllBytes(Build(compiler));
        ElfHeader header = BinaryFile.FromBytes(original, "", Assert.Fail)!.Program.Header;
        (ulong Offset, ulong Size)[] parts =
        [
            (0, header.Size),
            (header.SegmentsOffset, (ulong)header.SegmentCount * header.SegmentSize),
            (header.SectionsOffset, (ulong)header.SectionCount * header.SectionSize),
            .. new ElfFile(new FileContent(original), "").Sections
                .Where(s => s.Size > 0 && s.Type != SectionType.NoBits).Select(s => (s.Offset, s.Size)),
        ];

        FuzzFile("a.out", parts, 1500, bytes => BinaryFile.FromBytes(bytes, "", Count));
    }

    [Fact]
    public void Mutated_files_without_section_headers_do_not_throw()
    {
        Build("g++ -rdynamic");
        Shell("llvm-objcopy --strip-sections a.out bare");
        var tables = PartsOf("a.out", ".dynamic", ".gnu.hash", ".dynsym", ".rela.plt", ".eh_frame_hdr");

        FuzzFile("bare", [(0, 1024), .. tables], 1500, bytes => BinaryFile.FromBytes(bytes, "", Count));
    }

    [Fact]
    public void Mutated_MiniDebugInfo_does_not_throw()
    {
        Build("g++");
        Shell(EmbedSymbols);

        FuzzFile("a.out", PartsOf("a.out", ".gnu_debugdata"), 200, bytes => BinaryFile.FromBytes(bytes, "", Count));
    }

    [Fact]
    public void Mutated_tables_of_Go_s_do_not_throw()
    {
        BuildGo("-ldflags=-s");

        FuzzFile("a.out", PartsOf("a.out", ".gopclntab"), 300, bytes => BinaryFile.FromBytes(bytes, "", Count));
    }

    [Fact]
    public void Mutated_DWARF_packages_do_not_throw()
    {
        byte[] program = File.ReadAllBytes(Build("clang++ -gdwarf-5 -gsplit-dwarf"));
        Shell("llvm-dwp -e a.out -o package; rm *.dwo");

        FuzzFile("package", PartsOf("package", ".debug_cu_index"), 300, bytes =>
        {
            // The last round's file is still mapped, so it is replaced and not overwritten.
            File.Delete(Scratch["a.out.dwp"]);
            File.WriteAllBytes(Scratch["a.out.dwp"], bytes);
            return BinaryFile.FromBytes(program, Scratch["a.out"], Count);
        });
    }

    private void Count(string warning) => warningCount++;

    private (ulong Offset, ulong Size)[] PartsOf(string name, params string[] sections)
    {
        var elf = new ElfFile(new FileContent(File.ReadAllBytes(Scratch[name])), "");
        return [.. sections.Select(section => elf.Find(section)!.Value).Select(found => (found.Offset, found.Size))];
    }

    private void FuzzFile(string name, (ulong Offset, ulong Size)[] parts, int rounds, Func<byte[], BinaryFile?> open)
    {
        const long AllocationLimit = 32 << 20;
        byte[] original = File.ReadAllBytes(Scratch[name]);
        for (int seed = 0; seed < rounds; seed++)
        {
            byte[] bytes = Mutate(original, parts, new Random(seed));
            (long before, int earlier) = (GC.GetAllocatedBytesForCurrentThread(), warningCount);
            Exception? failure = Record.Exception(() => Query(open(bytes)));
            (long allocated, int warnings) = (GC.GetAllocatedBytesForCurrentThread() - before, warningCount - earlier);
            Assert.True(
                failure is null && warnings <= 1 && allocated < AllocationLimit,
                $"Seed {seed}: {warnings} warnings, {allocated} bytes. {failure}");
        }

        Assert.InRange(warningCount, rounds / 20, rounds);
    }

    private static byte[] Mutate(byte[] original, (ulong Offset, ulong Size)[] parts, Random random)
    {
        byte[] bytes = [.. original];
        for (int count = random.Next(1, 6); count > 0; count--)
        {
            (ulong offset, ulong size) = parts[random.Next(parts.Length)];

            // Half of the changes go near a part's start, where its header is.
            int at = (int)offset + random.Next(random.Next(2) == 0 ? (int)size : Math.Min((int)size, 48));
            byte[] values = [0, byte.MaxValue, (byte)random.Next(256), (byte)(bytes[at] + 1)];
            int length = Math.Min(bytes.Length - at, random.Next(4) == 0 ? random.Next(1, 9) : 1);
            bytes.AsSpan(at, length).Fill(values[random.Next(values.Length)]);
        }

        return bytes;
    }

    private static void Query(BinaryFile? file)
    {
        _ = (file?.Sections, file?.BuildId, file?.Slots, file?.FindSymbols("shapes::scale").Count());
        foreach (BinarySymbol function in file?.Functions ?? [])
        {
            file!.Read(function.Address, int.MaxValue);
            Assert.True(file.FindFunction(function.Address) >= 0);
        }

        foreach ((ulong start, _, _) in file?.Lines ?? [])
        {
            file!.FramesAt(start);
        }
    }
}

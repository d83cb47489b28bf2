using System.Runtime.InteropServices;
using Bodkin.Binaries.Elf;

namespace Bodkin.Binaries.Tests;

public sealed class DamageTests : BinaryTest
{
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
        const int Rounds = 1500;
        const long AllocationLimit = 32 << 20;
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

        int warned = 0;
        for (int seed = 0; seed < Rounds; seed++)
        {
            byte[] bytes = Mutate(original, parts, new Random(seed));
            int warnings = 0;
            long before = GC.GetAllocatedBytesForCurrentThread();
            Exception? failure = Record.Exception(() => Query(BinaryFile.FromBytes(bytes, "", _ => warnings++)));
            long allocated = GC.GetAllocatedBytesForCurrentThread() - before;
            Assert.True(
                failure is null && warnings <= 1 && allocated < AllocationLimit,
                $"Seed {seed}: {warnings} warnings, {allocated} bytes. {failure}");
            warned += warnings;
        }

        Assert.InRange(warned, Rounds / 20, Rounds - 1);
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
        _ = (file?.Sections, file?.BuildId, file?.FindSymbols("shapes::scale").Count());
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

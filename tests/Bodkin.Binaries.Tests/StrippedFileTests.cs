namespace Bodkin.Binaries.Tests;

/// <summary>The names that are left in a file after stripping. The oracle reads the file from before.</summary>
public sealed class StrippedFileTests : BinaryTest
{
    [Theory]
    [InlineData("")]
    [InlineData("-ldflags=-linkmode=external")]
    [InlineData("-buildmode=pie -ldflags=-linkmode=external")]
    public void Go_s_functions_keep_their_names(string options)
    {
        BuildGo(options);
        var expected = Functions("a.out").Where(f => f.Name.Split('.')[0] is "main" || f.Name.Contains(".gcBg"));
        Shell("strip -o stripped a.out");

        BinaryFile file = Open(Scratch["stripped"]);

        Assert.Contains("main.(*counter).add", expected.Select(function => function.Name));
        Assert.All(expected, function =>
        {
            BinarySymbol found = file.Functions[file.FindFunction(function.Address + function.Size - 1)];
            Assert.Equal((function.Name, function.Address), (found.Name, found.Address));
        });
    }

    [Fact]
    public void MiniDebugInfo_has_the_functions_that_are_not_exported()
    {
        Build("g++ -g");
        var expected = Functions("a.out");
        Shell(EmbedSymbols);

        BinaryFile file = Open(Scratch["a.out"]);

        Assert.Contains("main", expected.Select(function => function.Name));
        Assert.Empty(expected.Except(file.Symbols.Select(symbol => (symbol.Name, symbol.Address, symbol.Size))));
        Assert.Single(file.FindSymbols("chosen@plt"));
    }

    [Fact]
    public void Damaged_MiniDebugInfo_costs_no_dynamic_symbol()
    {
        Build("g++ -rdynamic");
        Shell("strip a.out; echo text >mini; objcopy --add-section .gnu_debugdata=mini a.out");
        List<string> warnings = [];

        Assert.Single(BinaryFile.Open(Scratch["a.out"], warnings.Add)!.FindSymbols("main"));
        Assert.Contains("cannot be unpacked", Assert.Single(warnings));
    }

    [Theory]
    [InlineData("g++ -rdynamic -Wl,--hash-style=gnu")]
    [InlineData("g++ -rdynamic -Wl,--hash-style=sysv -no-pie")]
    [InlineData("g++ -rdynamic -fuse-ld=gold")]
    public void Without_section_headers_the_dynamic_symbols_and_the_build_id_remain(string compiler)
    {
        Build($"{compiler} -Wl,--build-id=0xabcdef01");
        var expected = Functions("-D a.out");
        Shell("llvm-objcopy --strip-sections a.out bare");

        BinaryFile file = Open(Scratch["bare"]);

        Assert.Empty(file.Sections);
        Assert.Contains("main", expected.Select(function => function.Name));
        Assert.Empty(expected.Except(file.Symbols.Select(symbol => (symbol.Name, symbol.Address, symbol.Size))));
        Assert.Equal([0xab, 0xcd, 0xef, 0x01], file.BuildId);
    }

    [Fact]
    public void Without_section_headers_the_unwind_table_and_the_imports_remain()
    {
        Build("g++");
        Shell("llvm-objcopy --strip-sections a.out bare");
        string[] ranges = Lines(@"readelf --debug-dump=frames a.out | sed -n 's/.* FDE .* pc=//p'");
        string[] imports = Lines("readelf -rW a.out | awk '/JUMP_SLO|GLOB_DAT/ { sub(/@.*/, \"\", $5); print $5 }'");

        BinaryFile file = Open(Scratch["bare"]);

        Assert.Equal(ranges.Order(), file.Functions.Select(f => $"{f.Address:x16}..{f.Address + f.Size:x16}"));
        Assert.NotNull(file.UnwindTable);
        Assert.Equal(imports.Order(), file.Slots.Select(slot => slot.Symbol).OfType<string>().Order());
    }

    private (string Name, ulong Address, ulong Size)[] Functions(string arguments) =>
    [
        .. Lines($"nm -S --defined-only {arguments}").Select(line => line.Split(' ', 4))
            .Where(words => words is [_, _, "T" or "t" or "W", _])
            .Select(words => (words[3], Hex(words[0]), Hex(words[1]))),
    ];
}

namespace Bodkin.Binaries.Tests;

public sealed class SymbolTests : BinaryTest
{
    [Theory]
    [InlineData("g++")]
    [InlineData("g++ -static")]
    [InlineData("clang++ -no-pie")]
    public void Sized_symbols_are_those_of_readelf(string compiler)
    {
        BinaryFile file = Open(Build(compiler));
        var expected = Lines("readelf -sW a.out | awk '$4 ~ /FUNC|OBJECT/ && $3 != 0 && $7 != \"UND\" {print $2, $8}'")
            .Select(line => line.Split(' ', '@')).Select(words => (Hex(words[0]), words[1])).ToHashSet();
        Assert.Equal(
            expected.Order(),
            file.Symbols.Where(s => s.Size > 0 && s.Kind != BinarySymbolKind.Stub)
                .Select(s => (s.Address, s.Name)).Order());
        Assert.True(file.FindSymbols("table").Single() is { Size: 100, Kind: BinarySymbolKind.Data });
        Assert.Equal(BinarySymbolKind.IndirectFunction, file.FindSymbols("chosen").Single().Kind);
        Assert.Single(file.FindSymbols("chosen@plt"));
        Assert.Equal(2, file.FindSymbols("shapes::scale").Count());
        Assert.Equal("_ZN6shapes5scaleEd", file.FindSymbols("shapes::scale(double)").Single().Name);

        ulong unsized = file.FindSymbols("unsized").Single().Address;
        Assert.True(file.Functions[file.FindFunction(unsized + 2)] is { Name: "unsized", Size: 3 });
        Assert.Equal([0x90, 0x90, 0xC3], file.Read(unsized, 3).ToArray());
        Assert.Equal(-1, file.FindFunction(file.FindSymbols("table").Single().Address));
    }

    [Theory]
    [InlineData("g++")]
    [InlineData("g++ -fcf-protection -Wl,-z,ibtplt")]
    [InlineData("g++ -fuse-ld=gold")]
    public void Stubs_are_those_of_objdump(string compiler)
    {
        BinaryFile file = Open(Build(compiler));
        string[] expected = Lines(@"objdump -d a.out | sed -n 's/^0*\([0-9a-f]*\) <\([^*]*@plt\)>:/\1 \2/p'");
        Assert.Equal(
            expected.Order(),
            file.Symbols.Where(s => s is { Kind: BinarySymbolKind.Stub, Name: not "chosen@plt" })
                .Select(s => $"{s.Address:x} {s.Name}").Order());
    }

    [Fact]
    public void Sections_and_build_id_are_those_of_binutils()
    {
        BinaryFile file = Open(LibC);
        Assert.Equal(
            Lines($"objdump -h {LibC} | awk '$1 ~ /^[0-9]+$/ {{print $2, $3, $4}}'"),
            file.Sections.Where(s => s.Name != ".shstrtab").Select(s => $"{s.Name} {s.Size:x8} {s.Address:x16}"));
        Assert.Contains($"Build ID: {Convert.ToHexStringLower(file.BuildId)}\n", Shell($"readelf -n {LibC}"));
    }

    [Theory]
    [InlineData("malloc")]
    [InlineData("free")]
    [InlineData("memcpy")]
    [InlineData("strchr")]
    [InlineData("realpath")]
    [InlineData("pthread_cond_wait")]
    public void The_default_version_and_the_usual_alias_win(string name)
    {
        BinaryFile file = Open(LibC);
        ulong address = Hex(Lines($"nm -D {LibC} | grep ' {name}@@' | cut -d' ' -f1").Single());
        Assert.Equal(address, file.FindSymbols(name).First().Address);
        Assert.Equal(name, file.Functions[file.FindFunction(address)].Name);
    }

    [Fact]
    public void A_stripped_file_has_functions_from_its_unwind_table()
    {
        Build("g++");
        string[] main = Lines("strip -o stripped a.out; nm -S a.out | grep ' main$'").Single().Split(' ');
        BinaryFile file = Open(Scratch["stripped"]);
        BinarySymbol found = file.Functions[file.FindFunction(Hex(main[0]) + 1)];
        Assert.Equal(($"sub_{Hex(main[0]):x}", Hex(main[0]), Hex(main[1])), (found.Name, found.Address, found.Size));
    }

    [Fact]
    public void A_file_outlives_its_descriptor_and_its_name()
    {
        string path = Build("g++");
        BinaryFile file;
        using (var handle = File.OpenHandle(path))
        {
            file = BinaryFile.FromDescriptor((int)handle.DangerousGetHandle(), path, Assert.Fail)!;
        }

        File.Delete(path);
        Assert.Single(file.FindSymbols("main"));
    }

    [Theory]
    [InlineData("true")]
    [InlineData("mkdir x")]
    [InlineData("mkfifo x")]
    [InlineData("touch x")]
    [InlineData("seq 100 > x")]
    public void What_is_not_a_program_gives_one_warning(string script)
    {
        Shell(script);
        List<string> warnings = [];
        Assert.Null(BinaryFile.Open(Scratch["x"], warnings.Add));
        Assert.Contains(Scratch["x"], Assert.Single(warnings));
    }
}

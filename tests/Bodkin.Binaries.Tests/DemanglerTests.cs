namespace Bodkin.Binaries.Tests;

public sealed class DemanglerTests : BinaryTest
{
    private static readonly string[] RustNames =
    [
        "_RNvCs15kBYyAo9fc_7mycrate7example",
        "_RNCNvC3app4mains_0B3_",
        "_RNvMs_C3appINtC3app4PairhRNtC3app4ItemE3new",
        "_RNvXC3appTlQSeENtC4core5Clone5clone",
        "_RINvC3app3runFG_UKCRL0_hEtDNtC4core4Iterp4ItemAjj4_EL_Kb1_Kc61_Kln5_E",
        "_RNvC3appu8gdel_5qa",
    ];

    [Theory]
    [InlineData("libstdc++.so.6", true)]
    [InlineData("libstdc++.so.6", false)]
    [InlineData("libLLVM-14.so.1", true)]
    [InlineData("libstd-*.so", true)]
    public void A_library_demangles_as_with_binutils(string library, bool withParameters) =>
        AssertAsBinutils(NamesIn(library), withParameters);

    [Fact]
    public void Rust_v0_demangles_as_with_binutils()
    {
        AssertAsBinutils(RustNames, withParameters: true);
        Assert.All(RustNames, name => Assert.NotEqual(name, Demangler.Demangle(name)));
    }

    [Theory]
    [InlineData("main", "main")]
    [InlineData("_Z", "_Z")]
    [InlineData("_Reset", "_Reset")]
    [InlineData("_Z1fi@plt", "f(int)@plt")]
    [InlineData("_Z1fi.part.0.cold", "f(int) [clone .part.0] [clone .cold]")]
    public void Plain_names_and_suffixes_are_kept(string name, string expected) =>
        Assert.Equal(expected, Demangler.Demangle(name));

    [Fact]
    public void Names_beyond_the_limits_come_back_unchanged()
    {
        string doubling = string.Concat("0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ".Select(n => $"S_IS{n}_S{n}_E"));
        string[] names =
            [$"_Z1f{new('P', 50000)}i", $"_RINvC1a1f{new('S', 50000)}hE", $"_Z1f1AIiE{doubling}", "_RNvB_1a"];
        Assert.All(names, name => Assert.Equal(name, Demangler.Demangle(name)));
    }

    [Fact]
    public void Spliced_names_never_throw()
    {
        var random = new Random(1);
        foreach (string[] names in new[] { NamesIn("libLLVM-14.so.1"), NamesIn("libstd-*.so"), RustNames })
        {
            for (int i = 0; i < 10000; i++)
            {
                (string name, string donor) = (names[random.Next(names.Length)], names[random.Next(names.Length)]);
                int at = random.Next(2, name.Length);
                string graft = donor.Substring(random.Next(donor.Length - 3), random.Next(4));
                Assert.NotNull(Demangler.Demangle(name.Remove(at, random.Next(2)).Insert(at, graft)));
            }
        }
    }

    private string[] NamesIn(string library) =>
        Lines($"nm -Dj --without-symbol-versions {Libraries}/{library} | grep ^_Z");

    private void AssertAsBinutils(string[] names, bool withParameters)
    {
        File.WriteAllLines(Scratch["names"], names);
        string[] expected = Lines($"c++filt --no-verbose {(withParameters ? "" : "--no-params")} < names");
        Assert.Equal(expected, names.Select(name => Demangler.Demangle(name, withParameters)));
    }
}

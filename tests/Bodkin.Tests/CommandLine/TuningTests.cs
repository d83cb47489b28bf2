using System.Globalization;
using System.Text.RegularExpressions;
using Bodkin.Tests.Sequences;
using Iced.Intel;

namespace Bodkin.Tests.CommandLine;

/// <summary>The switch by which other tests reach both vendors' code really chooses it.</summary>
public sealed class TuningTests : ScratchTest
{
    // Each landing pad has two jumps in place of one loop.
    [Fact]
    public void The_look_up_for_Intel_is_longer()
    {
        var program = Compiler.Build("api/calls.S");

        Assert.True(CacheBytes("intel") > CacheBytes("amd"));

        long CacheBytes(string vendor)
        {
            var errors = Command(program).Under("run", "--stats", "--tune-for", vendor).Run().ExpectSuccess().Error;
            return long.Parse(Regex.Match(errors, @"cache bytes (\d+)").Groups[1].Value, CultureInfo.InvariantCulture);
        }
    }

    [Theory]
    [InlineData("intel", 0)]
    [InlineData("amd", 1)]
    public void Only_the_code_for_Intel_keeps_unused_upper_halves_so(string vendor, int areInUse)
    {
        Assert.SkipUnless(
            HostCpu.Has(CpuidFeature.AVX) && File.ReadAllText("/proc/cpuinfo").Contains(" xgetbv1"),
            "The CPU lacks AVX or XGETBV1.");
        var program = Command(Compiler.Build("api/upper_halves.S"));

        program.Run().ExpectSuccess();
        program.Under("run", "--tune-for", vendor).Run().Expect(Ending.Exit(areInUse));
    }

    [Fact]
    public void Another_vendor_is_refused()
    {
        var outcome = Command("true").Under("run", "--tune-for", "via").Run().Expect(Ending.Exit(Product.UsageError));

        Assert.Equal("bodkin: --tune-for takes amd|intel, not 'via'\n", outcome.Error);
    }
}

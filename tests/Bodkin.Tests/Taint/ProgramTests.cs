using Bodkin.Tests.Api;

namespace Bodkin.Tests.Taint;

/// <summary>The programs of tests/programs/taint set and check their own tags.</summary>
public sealed class ProgramTests : ApiTest
{
    private const string Hwcaps = "GLIBC_TUNABLES=glibc.cpu.hwcaps=";

    [Theory]
    [InlineData("kernel.c", "")]
    [InlineData("kernel.c", "--labels")]
    [InlineData("signals.c", "")]
    [InlineData("signals.c", "--labels")]
    [InlineData("threads.c", "")]
    [InlineData("threads.c", "--labels")]
    [InlineData("policy.c", "")]
    [InlineData("policy.c", "--labels")]
    [InlineData("policy.c", "--watch")]
    [InlineData("policy.c", "--second")]
    [InlineData("library.c 40", "--only-image library")]
    [InlineData("policy.c addresses", "--addresses")]
    [InlineData("library.c", "")]
    [InlineData("library.c 3000", "--labels")]
    public void A_program_finds_the_tags_that_it_expects(string program, string options) =>
        Check(program, options).Run().ExpectSuccess().ExpectOutput("PASS\n");

    [Theory]
    [InlineData("-AVX512F,-AVX512VL")]
    [InlineData("-AVX512F,-AVX512VL,-AVX2,-AVX_Fast_Unaligned_Load,-ERMS,-FSRM")]
    [InlineData("-AVX512F,-AVX512VL,-AVX2,-AVX_Fast_Unaligned_Load,-Fast_Unaligned_Copy,-Fast_Unaligned_Load")]
    public void The_older_routines_of_the_C_library_keep_offsets_too(string features) =>
        Check("library.c 20000", "").WithVariables(Hwcaps + features).Run().ExpectSuccess().ExpectOutput("PASS\n");

    [Fact]
    public void Terabytes_of_unused_addresses_cost_nothing() =>
        Under("Taint", Compiler.Build("behaviour/memory/huge_unused_ranges.c"))
            .Run().ExpectSuccess().ExpectOutput("PASS\n");

    [Fact]
    public void A_wrong_expectation_fails() =>
        Check("policy.c addresses", "").Run().Expect(Ending.Exit(1)).ExpectErrorMatch(@"should have 103\+1");

    [Fact]
    public void Taintjump_reports_the_targets_that_come_from_the_input() =>
        Run("taintjump", Compiler.Build("taint/jumps.c"), "taintjump.out").Exits(0)
            .ReportMatches(@"\Athrough_register .* 0-7\nthrough_memory .* 8-15\nthrough_return .* 16-23\z");

    private Command Check(string program, string options)
    {
        var words = program.Split(' ');
        return Under($"Taint {options}".Trim(), string.Join(' ', [Compiler.Build($"taint/{words[0]}"), .. words[1..]]));
    }
}

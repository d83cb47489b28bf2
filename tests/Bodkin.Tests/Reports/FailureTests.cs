namespace Bodkin.Tests.Reports;

/// <summary>Bodkin's own failures say so, and never pass for the program's.</summary>
public sealed class FailureTests : ScratchTest
{
    private Command ThousandInstructions => Command(Compiler.Build("probes/thousandth_instruction.S"));

    [Theory]
    [InlineData("absent/report")]
    [InlineData("absent/report-%p")]
    [InlineData("/dev/null/report")]
    [InlineData("folder")]
    public void An_unwritable_report_fails_before_the_program_starts(string report)
    {
        Directory.CreateDirectory(Scratch["folder"]);

        Command("/bin/echo", "started").Under("inscount", "-o", report).Run()
            .ExpectError(Product.OwnFailure, report.Replace("%p", "")).ExpectOutput("");
    }

    [Fact]
    public void A_full_disk_is_an_error() =>
        Command("/bin/echo", "started").Under("inscount", "-o", "/dev/full").Run()
            .ExpectError(Product.OwnFailure, "/dev/full", "no space|disk").ExpectOutput("started\n");

    [Fact]
    public void A_full_disk_is_reported_after_the_program_closes_stderr() =>
        Command(Probes.Actions, "close-range").Under("inscount", "-o", "/dev/full").Run()
            .ExpectError(Product.OwnFailure, "/dev/full");

    [Theory]
    [InlineData("throwing", "InvalidOperationException.*thrown on purpose")]
    [InlineData("nullref", "NullReferenceException")]
    public void An_exception_in_a_tool_names_the_instruction_of_the_guest(string tool, string exception) =>
        ThousandInstructions.Under(tool).Run()
            .ExpectError(Product.OwnFailure, exception, $@"0x0*{0x500000 + 999:x}\b", "popcnt");

    [Fact]
    public void A_fault_in_an_inlined_routine_names_the_instruction_of_the_guest() =>
        ThousandInstructions.Under("wildwrite").Run()
            .ExpectError(Product.OwnFailure, @"0x0*500[0-3][0-9a-f]{2}\b", "nop|popcnt");
}

namespace Bodkin.Tests.CommandLine;

/// <summary>A program that cannot start gets one line that names the cause, and the status a shell gives.</summary>
public sealed class BadProgramTests : ScratchTest
{
    private const int ElfMachineOffset = 18;
    private const byte ElfMachineAarch64 = 183;

    private static byte[] GoodProgram => File.ReadAllBytes(Probes.Actions);

    [Theory]
    [InlineData("./absent")]
    [InlineData("absent")]
    [InlineData("/absent/program")]
    public void A_missing_program_is_not_found(string program) =>
        Bodkin("run", "--", program).ExpectError(Product.NotFound, program, "not found|no such file").ExpectOutput("");

    [Fact]
    public void A_bare_name_is_not_looked_for_in_the_working_folder()
    {
        Scratch.WriteExecutable("guest", GoodProgram);

        Command("guest").Under("run").WithVariables("PATH=/usr/bin").Run().ExpectError(Product.NotFound, "guest");
    }

    [Fact]
    public void A_file_without_execute_permission_is_refused()
    {
        File.WriteAllBytes(Scratch["guest"], GoodProgram);

        ExpectRefusal("permission|not executable");
        Command("guest").Under("run").WithVariables($"PATH={Scratch.Folder}").Run()
            .ExpectError(Product.NotExecutable, "permission|not executable");
    }

    [Fact]
    public void A_directory_is_refused()
    {
        Directory.CreateDirectory(Scratch["guest"]);

        ExpectRefusal("directory");
    }

    [Fact]
    public void A_32_bit_program_is_refused()
    {
        File.CreateSymbolicLink(Scratch["guest"], Compiler.Build("probes/exit_32_bit.S"));

        ExpectRefusal("32-bit");
    }

    [Fact]
    public void A_program_for_another_machine_is_refused()
    {
        var image = GoodProgram;
        image[ElfMachineOffset] = ElfMachineAarch64;
        Scratch.WriteExecutable("guest", image);

        ExpectRefusal("x86-64|aarch64|arm64");
    }

    [Theory]
    [InlineData(20)] // Inside the file header.
    [InlineData(100)] // Inside the program headers.
    [InlineData(20_000)] // Inside a segment.
    public void A_truncated_program_is_refused(int length)
    {
        Scratch.WriteExecutable("guest", GoodProgram[..length]);

        ExpectRefusal("truncated");
    }

    [Fact]
    public void A_binary_file_of_another_format_is_refused()
    {
        Scratch.WriteExecutable("guest", new byte[4096]);

        ExpectRefusal("format|ELF");
    }

    [Fact]
    public void An_object_file_is_refused()
    {
        Scratch.WriteExecutable("guest", File.ReadAllBytes(Compiler.Build("probes/closed_streams.c", "-c")));

        ExpectRefusal("executable|program");
    }

    [Fact]
    public void A_missing_elf_interpreter_is_named()
    {
        var program = Compiler.Build("probes/closed_streams.c", "-Wl,--dynamic-linker=/absent/ld.so");
        File.CreateSymbolicLink(Scratch["guest"], program);

        ExpectRefusal("/absent/ld.so");
    }

    [Theory]
    [InlineData("#!/absent/shell\n", "/absent/shell")]
    [InlineData("#!/bin/sh\r\necho started\r\n", "carriage return")]
    [InlineData("#!\n", "interpreter")]
    [InlineData("#!./guest\n", "interpreter|nested|levels")]
    public void A_script_with_a_bad_first_line_is_refused(string script, string cause)
    {
        Scratch.WriteExecutable("guest", script);

        ExpectRefusal(cause);
    }

    private void ExpectRefusal(string cause) =>
        Bodkin("run", "--", "./guest").ExpectError(Product.NotExecutable, "guest", cause).ExpectOutput("");
}

namespace Bodkin.Gpu.Tests;

public sealed class CommandTests : GpuTest
{
    [Theory]
    [InlineData("opcodprof -- true", Product.UsageError, "Did you mean 'opcodeprof'")]
    [InlineData("blockcount", Product.UsageError, "no program")]
    [InlineData("blockcount true", Product.UsageError, "put -- before")]
    [InlineData("blockcount --fromat json -- true", Product.UsageError, "Did you mean '--format'")]
    [InlineData("blockcount --format xml -- true", Product.UsageError, "text|json")]
    [InlineData("simdprof --width 65 -- true", Product.UsageError, "from 1 to 64")]
    [InlineData("rewrite", Product.UsageError, "name a tool")]
    [InlineData("rewrite blockcount in.spv", Product.UsageError, "-o")]
    [InlineData("rewrite blockcount absent.spv -o out.spv", Product.OwnFailure, "cannot read absent.spv")]
    [InlineData("blockcount -o absent/report -- true", Product.OwnFailure, "cannot write absent/report")]
    [InlineData("blockcount -- absent", Product.NotFound, "cannot run absent")]
    [InlineData("blockcount -- /dev/null", Product.NotExecutable, "cannot run /dev/null")]
    public void A_mistake_gets_one_line(string words, int status, string pattern) =>
        Bodkin(["gpu", .. words.Split(' ')]).ExpectError(status, pattern);

    [Fact]
    public void Help_lists_the_tools_and_their_options()
    {
        Assert.Contains("  cachelineprof  ", Bodkin("gpu", "--help").ExpectSuccess().Output);
        Assert.Matches(@"--width N .*\(default: 16\)", Bodkin("gpu", "simdprof", "--help").ExpectSuccess().Output);
    }

    [Fact]
    public void A_terminal_is_told_where_the_report_is_and_keeps_its_modes() =>
        Under(Command("/bin/true"), "funtime").WithVariables("TERM=xterm").InTerminal().Run()
            .ExpectOutput($"bodkin: report in {Scratch["report"]}\r\n");

    [Fact]
    public void A_missing_compiler_is_named_with_its_package() =>
        Under(Command("/bin/true"), "blockcount").WithVariables($"PATH={Scratch.Folder}").Run()
            .ExpectError(Product.OwnFailure, "apt-get install clang-15 llvm-15 llvm-spirv-15 spirv-tools");

    [Theory]
    [InlineData("")]
    [InlineData("--ignore-signal=PIPE,CHLD,INT --block-signal=USR1")]
    public void The_program_inherits_its_signals_files_and_bytes(string signals)
    {
        string script = $"A=$'\\xff' env {signals} \"$@\" $'\\xfe' '' 7</dev/null";
        Command perl = Command("perl", "-e", """
            open F, "/proc/self/status"; print grep /^Sig(Ign|Blk)/, <F>;
            print join("|", @ARGV, $ENV{A}, glob "/proc/self/fd/*"); print STDERR "errors"; exit 7
            """);
        Under(perl, "funtime").InShell(script).Run().ExpectSameAs(perl.InShell(script).Run().Expect(Ending.Exit(7)));
        Assert.Contains("the program never loaded the layer", ReportText);
    }

    [Fact]
    public void A_signal_to_the_tool_reaches_the_program_and_the_report_is_still_written()
    {
        Command program = Launch(Runtime.Oclgrind, "k").InShell("\"$@\" && touch launched && exec sleep 600");
        using ChildProcess tool = Under(program, "opcodeprof")
            .WithVariables($"TMPDIR={Directory.CreateDirectory(Scratch[new string('t', 120)])}").Start();
        tool.WaitUntil(() => File.Exists(Scratch["launched"]));

        tool.Send(Signal.Terminate);

        tool.Wait().Expect(Ending.Death(Signal.Terminate));
        Assert.Matches("OpStore +256", ReportText);
        Assert.Empty(Directory.GetFileSystemEntries(Scratch[new string('t', 120)]));
    }

    [Theory]
    [InlineData("opcodeprof")]
    [InlineData("blockcount")]
    [InlineData("funtime")]
    [InlineData("memorytrace")]
    [InlineData("cachelineprof")]
    [InlineData("simdprof")]
    [InlineData("boundscheck")]
    [InlineData("hli_combo")]
    public void A_rewritten_module_is_valid_and_compiles_for_two_generations_of_GPU(string tool)
    {
        string twoKernels = File.ReadAllText(Kernels).Split("// Each work-item")[0];
        Outcome outcome = Rewrite(tool, ToSpirv(Write("two.cl", twoKernels))).ExpectSuccess();

        Assert.Equal(["k", "flow"], outcome.OutputLines.Select(line => line.Split(':')[0]));
        Assert.All(
            outcome.OutputLines, line => Assert.Contains(tool == "funtime" ? "unchanged" : "argument 3 is", line));
        Command("spirv-val", "out.spv").Run().ExpectSuccess();
        foreach (string device in (string[])["skl", "tgllp"])
        {
            Command("ocloc", "compile", "-spirv_input", "-file", "out.spv", "-device", device, "-output", device,
                "-output_no_suffix").Run().ExpectSuccess();
            Assert.NotEmpty(Scratch.Files($"{device}*"));
        }
    }

    [Fact]
    public void A_module_with_32_bit_addresses_is_rewritten()
    {
        Rewrite("boundscheck", ToSpirv(Kernels, target: "spir")).ExpectSuccess();
        Command("spirv-val", "out.spv").Run().ExpectSuccess();
    }

    [Fact]
    public void A_malformed_module_is_refused_with_its_word_offset()
    {
        byte[] module = File.ReadAllBytes(AssembleFirstBlock());
        int words = module.Length / 4;

        // The module ends with a conditional branch of 4 words, two blocks of 3, and the function's end.
        ExpectRefusal("not SPIR-V at all\n"u8.ToArray(), "word 0: the magic number");
        ExpectRefusal([], "word 0");
        ExpectRefusal(module[..^4], $"word {words - 1}: the module ends inside a function");
        ExpectRefusal(module[..^32], $"word {words - 11}: an instruction of 4 words runs past the end");
        ExpectRefusal(Patched(words - 8, 9999), $"word {words - 11}: OpBranchConditional goes to 9999");
        ExpectRefusal(Patched(5, 0), "word 5: an instruction has no length");

        void ExpectRefusal(byte[] bytes, string pattern)
        {
            File.WriteAllBytes(Scratch["bad.spv"], bytes);
            Rewrite("blockcount", "bad.spv").ExpectError(Product.OwnFailure, $"bad.spv: malformed SPIR-V at {pattern}");
            Assert.Empty(Scratch.Files("out.spv"));
        }

        byte[] Patched(int word, int value) =>
            [.. module[..(4 * word)], .. BitConverter.GetBytes(value), .. module[(4 * (word + 1))..]];
    }

    [Fact]
    public void A_module_whose_types_disagree_is_refused_with_its_word_offset()
    {
        string text = File.ReadAllText(Repository.Program("gpu/first_block.spvasm"))
            .Replace("%more %first %after", "%more %after %after")
            .Replace("OpIEqual %bool %bit %one", "OpIEqual %bool %bit %i");
        Command("spirv-as", "--target-env", "spv1.2", Write("bad.spvasm", text), "-o", "bad.spv").Run().ExpectSuccess();

        long comparison = (new FileInfo(Scratch["bad.spv"]).Length / 4) - 11 - 5;
        Rewrite("blockcount", "bad.spv").ExpectError(Product.OwnFailure, $"at word {comparison}: .*IEqual");
    }

    private Outcome Rewrite(string tool, string module) =>
        Command([.. Tool(tool, "rewrite"), module, "-o", "out.spv"]).Run();
}

namespace Bodkin.Gpu.Tests;

public sealed class ApiTests : GpuTest
{
    [Fact]
    public void Code_runs_at_each_kind_of_place_and_once_at_entry_though_the_first_block_loops()
    {
        Outcome outcome = Under(Launch(Runtime.Pocl, "again", how: "il", file: AssembleFirstBlock()), "Places").Run();

        Assert.All(Numbers(outcome.ExpectSuccess().OutputLines[0]), value => Assert.Equal(5, value));
        string turns = string.Join(",back,", Enumerable.Repeat("start,before,after,end", 5));
        Assert.Equal(
            $"order entry,{turns},on,exit\nexit 100\nentry 100\n"
            + "end 500\nstart 500\nafter 500\nbefore 500\nback 400\non 100\n",
            ReportText);
    }

    [Theory]
    [InlineData(Runtime.Pocl)]
    [InlineData(Runtime.Oclgrind)]
    public void Values_and_calls_are_evaluated_as_in_C(Runtime runtime)
    {
        string library = ToSpirv(Write("twice.cl", "int Twice(int x) { return 2 * x; }"));
        Under(Launch(runtime, "k"), "Values", "--library", library).Run().ExpectSuccess();

        (string Name, long Value)[] expected =
        [
            ("mixed", -3 + 60000 + 10 + 1 + 100), ("kept", -9), ("sum", 255), ("loops", 8),
            ("ids", 1006 + (256 * 64 * 10000)), ("signed", -300 - 20 - 5), ("unsigned", 15 ^ 5), ("real", -475),
            ("logic", 1), ("stored", 140), ("loaded", 70), ("offset", 280), ("size", 1024), ("mapped", 30),
            ("given", 77),
            ("wide", 256L * 0xC000_0001), ("host", 10),
        ];
        Assert.Equal(expected.ToDictionary(each => each.Name, each => $"{each.Value}"), Facts);
    }

    [Fact]
    public void A_filter_leaves_the_other_work_items_the_original_code()
    {
        Outcome outcome = Under(Launch(Runtime.Pocl, "k", launches: 3), "Filtered").Run().ExpectSuccess();

        Assert.Equal(
            Enumerable.Range(0, 256).Select(i => i / 64 is 0 or 2 && i % 64 is >= 4 and < 8 ? 0L : 2 * i),
            Numbers(outcome.OutputLines[0]));
        string[] lines = File.ReadAllLines(Scratch["report"]);
        Assert.Equal(("build k", "launch0 256/64", "status 0"), (lines[0], lines[1], lines[^1]));
        Assert.Equal(
            ["chosen0 8", "complete0 True", "complete1 False", "chosen2 8", "complete2 True"],
            lines.Where(line => line.StartsWith('c')));
    }

    [Fact]
    public void Late_errors_reach_their_handler_and_the_kernels_run_unchanged()
    {
        Command program = Launch(Runtime.Oclgrind, "k flow strided alternate many");
        Under(program, "Mistakes", "--handle").Run().ExpectSameAs(program.Run());

        Assert.Equal(
            "ToolMistake the tool declares 'int Tally(float, global Pair /* 16 bytes */*)', "
            + "but the module defines 'void Tally(global int*)'",
            Facts["k"]);
        Assert.Matches("no module .* defines Absent", Facts["flow"]);
        Assert.Matches(@"struct \{ uint; uint; \}.*int /\* at 4 \*/", Facts["strided"]);
        Assert.Matches("ToolMistake the inserted code is not valid", Facts["alternate"]);
        Assert.Matches("<module>:2:3: error: .*nonsense", Facts["many"]);
    }

    [Theory]
    [InlineData("k", "k ran unchanged: the tool declares .* but the module defines")]
    [InlineData("vectors", "A bug in the tool")]
    public void A_mistake_that_nobody_handles_fails_the_tool_but_not_the_program(string kernel, string message)
    {
        Command program = Launch(Runtime.Oclgrind, kernel);
        Under(program, "Mistakes").Run().ExpectError(Product.OwnFailure, message).ExpectOutput(program.Run().Output);
    }

    // Three launches are enqueued at once, so host memory is right only if they take turns.
    [Theory]
    [InlineData("hli_arguments", "flow", "2925 writes, at most 10 by one work-item, the last of which is 199")]
    [InlineData("hli_return", "k", "k: the first work-group made 64 visits to 1 of 1 blocks")]
    [InlineData("count_stores", "k", "k 256")]
    [InlineData("hli_predicate", "k", "the last group starts at work-item 192")]
    [InlineData("hli_combo", "k", "768 scalars stored, 3 of them zero, up to work-item 255")]
    public void The_samples_work(string sample, string kernel, string line)
    {
        Command program = Launch(Runtime.Pocl, kernel, launches: 3);
        Under(program, sample).Run().ExpectSameAs(program.Run());
        Assert.Equal([line], File.ReadAllLines(Scratch["report"]).Distinct());
    }

    [Fact]
    public void A_tool_in_one_file_is_built_and_run()
    {
        string sample = File.ReadAllText(Path.Join(Repository.Root, "samples/gpu/hli_combo.cs"));
        Write("mine.cs", $"#:package Bodkin.Gpu@0.1.0\n{sample}");
        string[] sdk = [.. Environment.GetEnvironmentVariables().Keys.Cast<string>()
            .Where(name => name is "HOME" or "DOTNET_ROOT" || name.StartsWith("NUGET", StringComparison.Ordinal))
            .Select(name => $"{name}={Environment.GetEnvironmentVariable(name)}")];
        Command program = Launch(Runtime.Oclgrind, "k").WithVariables([.. sdk, $"XDG_CACHE_HOME={Scratch["cache"]}"]);

        (program.Behind(Product.Bodkin, "gpu", "mine.cs", "--") with { TimeLimit = TimeSpan.FromMinutes(10) })
            .Run().ExpectSameAs(program.Run());
        Assert.Equal(
            "256 scalars stored, 1 of them zero, up to work-item 255\n", File.ReadAllText(Scratch["mine.out"]));

        (program with { Words = [Product.Bodkin, "gpu", "rewrite", "mine.cs", AssembleFirstBlock(), "-o", "out.spv"] })
            .Run().ExpectSuccess();
        Assert.Contains("OpAtomicUMax", Command("spirv-dis", "out.spv").Run().Output);
    }
}

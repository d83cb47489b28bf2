using System.Globalization;

namespace Bodkin.Gpu.Tests;

public enum Runtime
{
    Pocl,
    Oclgrind,
}

/// <summary>Runs OpenCL programs on a chosen runtime, natively and under tools.</summary>
public abstract class GpuTest : ScratchTest
{
    private protected static readonly string Kernels = Repository.Program("gpu/kernels.cl");

    private protected static string Folder => Path.Join(Path.GetDirectoryName(Product.Bodkin), "gpu");

    private protected string ReportText => File.ReadAllText(Scratch["report"]);

    private protected JsonNode Report => JsonNode.Parse(ReportText)!;

    /// <summary>The lines of a test tool's report.</summary>
    private protected Dictionary<string, string> Facts =>
        File.ReadAllLines(Scratch["report"]).Select(line => line.Split(' ', 2)).ToDictionary(
            pair => pair[0], pair => pair[1]);

    /// <summary>The number of the line of kernels.cl that ends in a comment.</summary>
    private protected static int LineOf(string comment) =>
        Array.FindIndex(File.ReadAllLines(Kernels), line =>
            line.EndsWith($"// {comment}", StringComparison.Ordinal)) + 1;

    private protected static long[] Numbers(string line) =>
        [.. line.Split(' ').Select(number => long.Parse(number, CultureInfo.InvariantCulture))];

    private protected static IEnumerable<JsonNode> Each(JsonNode? array) => array!.AsArray().Select(node => node!);

    /// <summary>A stock tool, or else a sample or a test tool.</summary>
    private protected static string[] Tool(string name, params string[] first) => name.Any(c => c is '_' or < 'a')
        ? ["env", $"BODKIN_GPU_LAYER={Folder}/Bodkin.Gpu.Layer.so", "DOTNET_EnableDiagnostics=0",
            Environment.GetEnvironmentVariable("DOTNET_HOST_PATH") ?? "dotnet",
            typeof(TestTools.Tools).Assembly.Location, name, .. first]
        : [Product.Bodkin, "gpu", .. first, name];

    private protected static Command Under(Command program, string tool, params string[] options) =>
        program.Behind([.. Tool(tool), "-o", "report", .. options, "--"]);

    private protected Command On(Runtime runtime, params IEnumerable<string> words)
    {
        File.WriteAllText(Scratch["runtime.icd"], runtime == Runtime.Pocl
            ? File.ReadAllText("/etc/OpenCL/vendors/pocl.icd")
            : "/usr/lib/oclgrind/liboclgrind-rt-icd.so");
        return (Command(words) with { TimeLimit = TimeSpan.FromMinutes(5) }).WithVariables(
            $"OCL_ICD_VENDORS={Scratch["runtime.icd"]}", $"POCL_CACHE_DIR={Repository.Artifact("test-programs/pocl")}");
    }

    /// <summary>See launch.c.</summary>
    private protected Command Launch(
        Runtime runtime, string kernels, int launches = 1, string how = "source", string? file = null,
        string options = "") =>
        On(runtime,
            [Compiler.Build("gpu/launch.c"), how, file ?? Kernels, options, $"{launches}", .. kernels.Split(' ')]);

    /// <summary>
    /// Runs a program under a stock tool, checks that it did as natively, and returns the kernels' reports.
    /// </summary>
    private protected Dictionary<string, JsonNode> Profile(Command program, string tool, params string[] options)
    {
        Under(program, tool, ["--format", "json", .. options]).Run().ExpectSameAs(program.Run().ExpectSuccess());
        return Instrumented().ToDictionary(kernel => (string)kernel["name"]!);
    }

    /// <summary>The report's kernels, which must all have been instrumented in every launch.</summary>
    private protected JsonNode[] Instrumented()
    {
        JsonNode[] kernels = [.. Each(Report["kernels"])];
        Assert.Empty(kernels.SelectMany(kernel => Each(kernel["problems"])).Select(problem => problem.ToJsonString()));
        Assert.NotEmpty(kernels);
        Assert.All(kernels, kernel =>
            Assert.Equal((true, 0), ((bool)kernel["instrumented"]!, (int)kernel["unchangedLaunches"]!)));
        return kernels;
    }

    /// <summary>Makes a module as a user would, with debug information.</summary>
    private protected string ToSpirv(string source, string target = "spir64")
    {
        Command("clang-15", "-c", "-target", target, "-cl-std=CL1.2", "-O2", "-g", "-emit-llvm", source, "-o", "in.bc")
            .Run().ExpectSuccess();
        Command("llvm-spirv-15", "in.bc", "-o", "in.spv").Run().ExpectSuccess();
        return Scratch["in.spv"];
    }

    private protected string AssembleFirstBlock()
    {
        Command("spirv-as", "--target-env", "spv1.2", Repository.Program("gpu/first_block.spvasm"), "-o", "in.spv")
            .Run().ExpectSuccess();
        return Scratch["in.spv"];
    }

    private protected string Write(string name, string text)
    {
        File.WriteAllText(Scratch[name], text);
        return Scratch[name];
    }
}

namespace Bodkin.Binaries.Tests;

/// <summary>Builds the sample and runs the oracles in a scratch folder.</summary>
public abstract class BinaryTest : IDisposable
{
    protected const string Libraries = "/usr/lib/x86_64-linux-gnu";
    protected const string LibC = $"{Libraries}/libc.so.6";

    /// <summary>Strips <c>a.out</c>, and gives it its functions' symbols as MiniDebugInfo.</summary>
    protected const string EmbedSymbols = "objcopy --only-keep-debug a.out mini; strip -g mini; xz mini; strip a.out; "
        + "objcopy --add-section .gnu_debugdata=mini.xz a.out";

    private protected Scratch Scratch { get; } = new();

    public void Dispose()
    {
        Scratch.Dispose();
        GC.SuppressFinalize(this);
    }

    protected static ulong Hex(string digits) => Convert.ToUInt64(digits, 16);

    private protected static BinaryFile Open(string path) => BinaryFile.Open(path, Assert.Fail)!;

    protected string Shell(string script) =>
        Scratch.Command("bash", "-euo", "pipefail", "-c", script).Run().ExpectSuccess().Output;

    protected string[] Lines(string script) => Shell(script).Split('\n', StringSplitOptions.RemoveEmptyEntries);

    /// <summary>Compiles the sample to <c>a.out</c>.</summary>
    protected string Build(string compiler)
    {
        Shell($"{compiler} -O2 '{Repository.Program("symbols/sample.cpp")}'");
        return Scratch["a.out"];
    }

    /// <summary>Compiles the sample in Go to <c>a.out</c>.</summary>
    protected string BuildGo(string options = "")
    {
        Shell($"go build {options} -o a.out '{Repository.Program("symbols/names.go")}'");
        return Scratch["a.out"];
    }
}

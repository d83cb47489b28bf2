namespace Bodkin.Binaries.Tests;

/// <summary>Builds the sample and runs the oracles in a scratch folder.</summary>
public abstract class BinaryTest : IDisposable
{
    protected const string Libraries = "/usr/lib/x86_64-linux-gnu";
    protected const string LibC = $"{Libraries}/libc.so.6";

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
}

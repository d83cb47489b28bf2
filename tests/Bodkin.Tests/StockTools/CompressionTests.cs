namespace Bodkin.Tests.StockTools;

/// <summary><c>champsim</c> compresses its trace as the file's name says.</summary>
public sealed class CompressionTests : StockToolTest
{
    [Theory]
    [InlineData("trace.gz", "gzip")]
    [InlineData("trace.xz", "xz")]
    [InlineData("trace.xz.%p", "xz")]
    public void The_usual_program_unpacks_the_trace(string name, string program)
    {
        // The kernel refuses the empty file only after the trace has been completed for the exec.
        Command("/bin/sh", "-c", ": >missing; chmod +x missing").Run().ExpectSuccess();
        var traced = Command(Probes.Actions, "failed-exec", "work");

        var process = traced.Under("champsim", "-o", name, "--length", "150000").Run().ExpectSuccess().ProcessId;

        var unpacking = Command(program, "-d") with { InputFile = Scratch[name.Replace("%p", $"{process}")] };
        File.WriteAllBytes(Report, unpacking.Run().ExpectSuccess().OutputBytes);
        var trace = Readers.ChampSim(Report, isCompressed: false);
        Assert.Equal(Symbols(Probes.Actions)["_start"], trace[0].Ip);
        Assert.True(trace.Count >= 150_000);
        Assert.Equal(2, trace.TakeLast(100_000).DistinctBy(instruction => instruction.Ip).Count());
    }

    [Theory]
    [InlineData("trace.bz2")]
    [InlineData("trace.zst")]
    public void Another_kind_of_compression_is_refused_before_the_run(string name)
    {
        Command(Probes.Actions, "pid").Under("champsim", "-o", name).Run()
            .ExpectError(Product.UsageError, Path.GetExtension(name), @"\.xz").ExpectOutput("");

        Assert.Empty(Scratch.Files());
    }
}

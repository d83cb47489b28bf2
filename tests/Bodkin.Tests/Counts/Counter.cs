using System.Globalization;

namespace Bodkin.Tests.Counts;

/// <summary>Counts a program's instructions with the single-step oracle or a tool, in the same surroundings.</summary>
internal sealed class Counter : IDisposable
{
    private const string Report = "count.out";

    /// <summary>
    /// Bodkin declines rseq, so glibc must not register it natively either. The padding keeps the other strings away
    /// from the end of the stack's last page, where libc's string functions take a longer path.
    /// </summary>
    private static readonly string[] Environment =
        ["GLIBC_TUNABLES=glibc.pthread.rseq=0", $"PADDING={new string('x', 200)}"];

    private readonly Scratch scratch = new();
    private readonly Command program;

    public Counter(string executable)
    {
        // A short name keeps the path through those functions the same at any alignment.
        File.CreateSymbolicLink(scratch["p"], executable);
        program = scratch.Command("./p") with { Environment = Environment, TimeLimit = TimeSpan.FromMinutes(3) };
    }

    /// <summary>The tools that count every instruction: per block, by an inlined routine and by a full call.</summary>
    public static string[] Tools { get; } = ["inscount", "inline", "fullcall", "generated"];

    public (long Instructions, long RepIterations) SingleStep()
    {
        program.Behind(Compiler.Build("oracles/single_step.c"), "oracle.out").Run().ExpectSuccess();
        var numbers = File.ReadAllText(scratch["oracle.out"]).Split(' ');
        return (Parse(numbers[0]), Parse(numbers[1]));

        static long Parse(string number) => long.Parse(number, CultureInfo.InvariantCulture);
    }

    public long Under(string tool, params string[] options)
    {
        File.Delete(scratch[Report]);
        program.Under(tool, ["-o", Report, .. options]).Run().ExpectSameAs(program.Run().ExpectSuccess());
        return Product.ReadCount(scratch[Report]);
    }

    public void Dispose() => scratch.Dispose();
}

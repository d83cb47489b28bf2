namespace Bodkin.Tests.StockTools;

/// <summary>The traces hold what Valgrind's lackey sees.</summary>
public sealed class LackeyTests : StockToolTest
{
    private static readonly Lazy<List<Step>> Lackey = new(RunLackey);

    private static IEnumerable<Access> Accesses => Lackey.Value.SelectMany(step => step.Accesses);

    [Fact]
    public void Itrace_has_the_same_instructions() => Assert.Equal(
        Lackey.Value.Select(step => $"0x{step.Ip:x}"), Before("#eof", Lines("itrace", FixedAddresses)));

    [Fact]
    public void Pinatrace_has_the_same_accesses() => Assert.Equal(
        Accesses.Select(access => $"0x{access.Ip:x}: {(access.IsWrite ? 'W' : 'R')} 0x{access.Address:x}"),
        Before("#eof", Lines("pinatrace", FixedAddresses)));

    [Fact]
    public void The_binary_trace_has_the_same_accesses() =>
        Assert.Equal(Accesses, Readers.BinaryTrace(Run("memtrace", FixedAddresses)));

    [Fact]
    public async Task The_Parquet_trace_has_the_same_accesses() =>
        Assert.Equal(Accesses, await Readers.ParquetTrace(Run("memtrace --format parquet", FixedAddresses)));

    [Fact]
    public void ChampSim_has_the_same_instructions_branches_and_accesses()
    {
        var steps = Lackey.Value;

        var trace = Readers.ChampSim(Run("champsim", FixedAddresses), isCompressed: false);

        // The program's first REP instruction has many iterations, and the one just after it has none.
        var (repeated, empty) = steps.Zip(steps.Skip(1)).Single(pair => pair.First.IsRepeated);
        Assert.Equal(
            steps.Where(step => step != empty && step != repeated).Select(step => step.Ip),
            trace.Select(instruction => instruction.Ip).Where(ip => ip != repeated.Ip));
        Assert.Equal(
            Accesses.Select(access => (access.Ip, access.Address, access.IsWrite)),
            trace.SelectMany(instruction => instruction.Loads.Select(address => (instruction.Ip, address, false))
                .Concat(instruction.Stores.Select(address => (instruction.Ip, address, true)))));
        var sizes = steps.DistinctBy(step => step.Ip).ToDictionary(step => step.Ip, step => step.Size);
        Assert.DoesNotContain(trace.Zip(trace.Skip(1)), pair => pair.First.Ip != repeated.Ip
            && !pair.First.IsTaken && pair.Second.Ip != pair.First.Ip + sizes[pair.First.Ip]);
    }

    [Fact]
    public void Drcov_covers_the_same_bytes()
    {
        var blocks = Readers.Drcov(Run("coverage --format drcov", FixedAddresses));

        Assert.All(blocks, block => Assert.Equal(FixedAddresses, block.Module));
        Assert.Equal(
            Lackey.Value.SelectMany(step => Bytes(step.Ip, step.Size)).Distinct().Order(),
            blocks.SelectMany(block => Bytes(block.Address, (uint)block.Size)).Distinct().Order());

        static IEnumerable<ulong> Bytes(ulong start, uint size) => Enumerable.Sequence(start, start + size - 1, 1UL);
    }

    [Theory]
    [InlineData(0, 1)]
    [InlineData(1, 2)]
    [InlineData(777, 12_345)]
    [InlineData(100_003, 7)]
    public void A_window_holds_exactly_its_instructions(int skip, int length)
    {
        var window = Lackey.Value.GetRange(skip, length);
        var options = $"--skip {skip} --length {length}";

        Assert.Equal(length, Product.ReadCount(Run($"inscount {options}", FixedAddresses)));
        Assert.Equal(
            window.Select(step => step.Ip), Before("#eof", Lines($"itrace {options}", FixedAddresses)).Select(Hex));
        Assert.Equal(
            window.SelectMany(step => step.Accesses), Readers.BinaryTrace(Run($"memtrace {options}", FixedAddresses)));
    }

    private static List<Step> RunLackey()
    {
        // Valgrind's optimizer would drop the loads whose values are not used.
        using var scratch = new Scratch();
        scratch.Command(
            "valgrind", "--tool=lackey", "--trace-mem=yes", "--vex-iropt-level=0", "--vex-guest-chase=no",
            "--log-file=log", FixedAddresses).Run().ExpectSuccess();

        var steps = new List<Step>();
        foreach (var line in File.ReadLines(scratch["log"]).Where(line => line[0] != '='))
        {
            var words = Words(line.Replace(',', ' '));
            var (kind, address, size) = (words[0], Hex(words[1]), (int)Number(words[2]));
            if (kind == "I" && steps is [.., var last] && last.Ip == address)
            {
                // Lackey shows each iteration of a REP instruction.
                last.IsRepeated = true;
            }
            else if (kind == "I")
            {
                steps.Add(new Step(address, (uint)size));
            }
            else
            {
                bool[] writes = kind switch { "L" => [false], "S" => [true], _ => [false, true] };
                steps[^1].Accesses.AddRange(writes.Select(write => new Access(0, steps[^1].Ip, address, size, write)));
            }
        }

        return steps;
    }

    private sealed record Step(ulong Ip, uint Size)
    {
        public List<Access> Accesses { get; } = [];

        public bool IsRepeated { get; set; }
    }
}

using System.Text.RegularExpressions;

namespace Bodkin.Tests.StockTools;

/// <summary>The tools that write a line for each event.</summary>
public sealed partial class EventTests : StockToolTest
{
    private static string Allocate => Compiler.Build("tools/allocate.c");

    [Fact]
    public void Strace_has_the_addresses_arguments_and_results_that_strace_sees()
    {
        var expected = Strace(FixedAddresses);

        var calls = Before("#eof", Lines("strace", FixedAddresses))
            .Select(line => PinLine().Match(line).Groups).ToList();

        Assert.Equal([3, 3], [expected.Count, calls.Count]);
        foreach (var (theirs, ours) in expected.Zip(calls))
        {
            // strace shows the address after the instruction, and only the arguments that the call uses.
            const int InstructionSize = 2;
            var arguments = theirs["arguments"].Value.Split(", ").Select(Hex).ToList();
            Assert.Equal(theirs["number"].Value, ours["number"].Value);
            Assert.Equal(Hex(theirs["ip"].Value) - InstructionSize, Hex(ours["ip"].Value));
            Assert.Equal(arguments, ours["argument"].Captures.Take(arguments.Count).Select(word => Hex(word.Value)));
        }

        const long BadDescriptor = -9;
        Assert.Equal(
            [expected[0]["result"].Value, $"0x{BadDescriptor:x}", ""], calls.Select(call => call["result"].Value));
    }

    [Fact]
    public void Strace_has_the_calls_and_failures_of_a_real_program()
    {
        // Bodkin declines rseq, so glibc must not ask for it.
        string[] program = ["/bin/ls", "-d", "/", "/usr"];
        const string Tunable = "GLIBC_TUNABLES=glibc.pthread.rseq=0";
        var expected = Strace(program, Tunable).Select(call => (call["number"].Value, call["result"].Value == "-1"));

        Under("strace", program).WithVariables(Tunable).Run().ExpectSuccess();

        Assert.Equal(expected, Before("#eof", File.ReadAllLines(Report)).Select(line => PinLine().Match(line).Groups)
            .Select(call => (call["number"].Value, call["result"].Success && (long)Hex(call["result"].Value) < 0)));
    }

    [Fact]
    public void Malloctrace_has_the_sizes_and_addresses_that_the_program_saw()
    {
        var outcome = Under("malloctrace", Allocate).Run().ExpectSuccess();

        Assert.Equal(9, outcome.OutputLines.Length);
        Assert.Contains(outcome.Output, File.ReadAllText(Report));
    }

    [Fact]
    public void Imageload_follows_a_library_in_and_out()
    {
        var lines = Lines("imageload", Allocate);

        var loads = lines.Select(line => Regex.Match(line, @"^Loading (.*), Image id = (\d+)$"))
            .Where(m => m.Success).ToList();
        Assert.Equal($"Loading {Allocate}, Image id = 1", lines[0]);
        Assert.Equal(
            Enumerable.Range(1, loads.Count).Select(id => $"{id}"), loads.Select(load => load.Groups[2].Value));
        Assert.Equal(
            loads.Select(load => $"Unloading {load.Groups[1]}").Order(), lines.Where(line => line[0] != 'L').Order());
        Assert.Equal(
            ["Loading", "Unloading", "Loading", "Unloading"],
            lines.Where(line => line.Contains("/libm.so")).Select(line => Words(line)[0]));
    }

    [Fact]
    public void Calltrace_names_direct_and_indirect_callees()
    {
        var rounds = Enumerable.Range(1, 10).Reverse().ToList();

        Assert.Equal(rounds.SelectMany(_ => (string[])["outer", "leaf"]), Before("# eof", Lines("calltrace", Calls)));
        Assert.Equal(
            rounds.SelectMany(round => (string[])[$"outer(0x{round:x},...)", $"leaf(0x{round:x},...)"]),
            Before("# eof", Lines("calltrace --arguments", Calls)));
    }

    [Fact]
    public void A_gather_is_traced_in_order_by_its_active_elements()
    {
        Assert.SkipUnless(System.Runtime.Intrinsics.X86.Avx2.IsSupported, "This processor has no AVX2.");
        var program = Compiler.Build("tools/gather.S");
        var at = Symbols(program);

        var trace = Readers.BinaryTrace(Run("memtrace", program));

        Assert.Equal(
            [
                (at["indexes"], 32, false), (at["lanes"], 32, false),
                (at["table"] + 28, 4, false), (at["table"] + 20, 4, false), (at["table"] + 4, 4, false),
                (at["table"], 32, true),
            ],
            trace.Select(access => (access.Address, access.Size, access.IsWrite)));
    }

    [Fact]
    public void ChampSim_can_tell_each_kind_of_branch()
    {
        Command(Product.Bodkin, "champsim", "--", Calls).Run().ExpectSuccess();

        var branches = Readers.ChampSim(Scratch["champsim.trace.gz"], isCompressed: true)
            .Where(i => i.IsBranch).ToList();

        string[] round = ["call", "indirect call", "return", "indirect jump", "return", "conditional"];
        Assert.Equal(Enumerable.Repeat(round, 10).SelectMany(kinds => kinds), branches.Select(KindOf));
        Assert.Equal([.. Enumerable.Repeat(true, 59), false], branches.Select(branch => branch.IsTaken));
    }

    private static string KindOf(ChampSimInstruction branch)
    {
        const byte Sp = 6, Flags = 25, Ip = 26;
        byte[] read = branch.Read;
        bool readsOther = read.Any(register => register is not (0 or Sp or Flags or Ip));
        Assert.Contains(Ip, branch.Written);
        bool writesSp = branch.Written.Contains(Sp);
        return (writesSp, read.Contains(Sp), read.Contains(Ip), read.Contains(Flags), readsOther) switch
        {
            (false, false, _, false, false) => "jump",
            (false, false, false, false, true) => "indirect jump",
            (false, false, true, _, _) => "conditional",
            (true, true, true, false, false) => "call",
            (true, true, true, false, true) => "indirect call",
            (true, true, false, _, _) => "return",
            _ => "other",
        };
    }

    [GeneratedRegex(
        @"^(?<ip>0x\w+): (?<number>\d+)\(((?<argument>0x\w+), ){5}(?<argument>0x\w+)\)(returns: (?<result>0x\w+))?$")]
    private static partial Regex PinLine();

    [GeneratedRegex(@"^\[ *(?<number>\d+)\] \[(?<ip>\w+)\] \w+\((?<arguments>.*?)\) += (?<result>\S+)")]
    private static partial Regex StraceLine();

    private List<GroupCollection> Strace(string program) => Strace([program]);

    /// <summary>The calls after the exec that starts the program.</summary>
    private List<GroupCollection> Strace(string[] program, params string[] variables)
    {
        Command(["strace", "-qq", "-n", "-i", "-e", "raw=all", "-o", "log", .. program])
            .WithVariables(variables).Run().ExpectSuccess();
        return [.. File.ReadLines(Scratch["log"]).Skip(1).Select(line => StraceLine().Match(line).Groups)];
    }
}

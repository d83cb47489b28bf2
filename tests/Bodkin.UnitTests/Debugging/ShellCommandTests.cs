using Bodkin.Debugger;
using Bodkin.Debugger.Shell;
using Bodkin.Debugger.Target;
using Bodkin.Linux;
using CsCheck;

namespace Bodkin.UnitTests.Debugging;

public sealed class ShellCommandTests
{
    private readonly ShellHelp help = new();
    private readonly TraceLog log = new(limit: 2);
    private readonly ShellCommands shell;
    private Point[] active = [];

    public ShellCommandTests()
    {
        help.AddOwn(new ShellOptions { EnablesCounts = true });
        shell = new ShellCommands(
            name => name is "Total" or "a.c:7" ? ([0x5000], 8) : ([], 0), hasCounts: true, help, log, "/nonexistent")
        {
            Changed = points => active = points,
        };
    }

    [Theory]
    [InlineData("break if store to 0x601040", "Breakpoint #1:  break if store to 0x601040")]
    [InlineData("  BREAK  If\tLoad FROM 0X1F ", "Breakpoint #1:  break if load from 0x1f")]
    [InlineData("break before load from 010 == 10", "Breakpoint #1:  break before load from 0x8 == 0xa")]
    [InlineData("break after store to 16==-1", "Breakpoint #1:  break after store to 0x10 == 0xffffffffffffffff")]
    [InlineData("break if jump to a.c:7", "Breakpoint #1:  break if jump to 0x5000 <a.c:7>")]
    [InlineData("break if store to &Total+4,2", "Breakpoint #1:  break if store to 0x5004,2 <&Total+4>")]
    [InlineData("break at 0x401000 if %R10 == 0", "Breakpoint #1:  break  at 0x401000 if $r10 == 0x0")]
    [InlineData("break if icount 0x10", "Breakpoint #1:  break thread 3 if icount 16")]
    [InlineData("break if mcount 5", "Breakpoint #1:  break thread 3 if mcount 5")]
    [InlineData("trace $RAX at 0x401000", "Tracepoint #1:  trace $rax at 0x401000")]
    [InlineData("trace if load from 1", "Tracepoint #1:  trace if load from 0x1")]
    [InlineData("trace $rsp after store to 1 == 2", "Tracepoint #1:  trace $rsp after store to 0x1 == 0x2")]
    [InlineData("break if store to total", "Invalid address total")]
    [InlineData("break if store to 09", "Invalid address 09")]
    [InlineData("break if store to 1,0", "Invalid address 1,0")]
    [InlineData("break after store to 1 == 0x10000000000000000", "Invalid value 0x10000000000000000")]
    [InlineData("break if icount -1", "Invalid value -1")]
    [InlineData("trace $eax at 1", "Invalid register $eax (see \"help registers\")")]
    [InlineData("break at 1 if rax == 1", "Invalid register rax (see \"help registers\")")]
    [InlineData("delete breakpoint 1", "Invalid breakpoint ID 1")]
    [InlineData("trace enable x", "Invalid tracepoint ID x")]
    [InlineData("help me", "Unknown category 'me'")]
    public void A_command_gets_its_reply(string command, string reply) => Assert.Equal(reply + '\n', Run(command));

    [Theory]
    [InlineData("")]
    [InlineData("break at 0x401000")]
    [InlineData("trace if jump to 1")]
    [InlineData("list")]
    public void Other_commands_are_passed_on(string command) => Assert.Null(Run(command));

    [Fact]
    public void Points_share_their_numbers_and_are_listed_apart()
    {
        Array.ForEach(["trace at 1", "break if store to 2", "trace at 3", "break if load from 4"], c => Run(c));

        Assert.Equal(["", "", ""], "trace disable;trace enable 3;delete breakpoint 2".Split(';').Select(Run));
        Assert.Equal("#1:  trace at 0x1 (disabled)\n#3:  trace at 0x3\n", Run("list tracepoints"));
        Assert.Equal("#4:  break if load from 0x4\n", Run("list breakpoints"));
        Assert.Equal([3, 4], active.Select(point => point.Id));
        Assert.Equal("Invalid tracepoint ID 4\n", Run("delete tracepoint 4"));
    }

    [Fact]
    public void The_log_is_kept_until_it_is_cleared()
    {
        Run("trace $rdi if store to 2");
        log.Add(active[0], 0x401000, thread: 1, value: 255);

        Assert.StartsWith("Cannot write x: ", Run("trace print to x"));
        Assert.Equal("0x0000000000401000: if store to 0x2: $rdi = 0xff [thread 1]\n", Run("trace print"));
        Assert.Equal("", Run("trace clear"));
        Assert.Equal("", Run("trace print"));
    }

    [Fact]
    public void Help_is_laid_out_in_two_columns()
    {
        HelpCategory own = help.AddCategory("own", "The tool's.", out bool existed);
        help.Add(own, new string('a', 24), "Short.");
        help.Add(own, new string('b', 25), $"{new string('c', 50)} de f");

        Assert.Equal((HelpCategory.Registers + 1, false), (own, existed));
        Assert.Equal((own, true), (help.AddCategory("own", "Other.", out existed), existed));
        Assert.Contains("help own                 - The tool's.\n", Run("help"));
        Assert.Equal(
            $"{new string('a', 24)} - Short.\n{new string('b', 25)}\n{"",25}- {new string('c', 50)} de\n{"",27}f\n",
            Run("help own"));
        Assert.Equal(
            [10, 11, 16],
            "breakpoints tracepoints registers".Split(' ')
                .Select(name => Run($"help {name}")!.Split(" - ").Length - 1));
    }

    [Theory]
    [InlineData(0, 0, 0, 1, "5", true)]
    [InlineData(0, 0, 0, 4, "5", false)]
    [InlineData(0, 0, 0, 1, "0x105", false)]
    [InlineData(4, 0, 0, 16, "-2", true)]
    [InlineData(0, 2, 1, 1, "0x105", true)]
    [InlineData(0, 16, 0, 16, "9", true)]
    [InlineData(0, 8, 0, 16, "9", false)]
    public void A_value_is_as_wide_as_its_variable_or_else_as_the_access(
        ulong place, ulong size, ulong access, ulong accessSize, string value, bool matches)
    {
        byte[] memory = [5, 1, 0, 0, 0xfe, 0xff, 0xff, 0xff, 0, 0, 0, 0, 9, 0, 0, 0, .. new byte[8]];

        Assert.Equal(
            matches,
            Value.Parse(value).IsTouched(
                AddressRange.At(place, Math.Max(size, 1)),
                isWhole: size > 0,
                AddressRange.At(access, accessSize),
                (address, _) => BitConverter.ToUInt64(memory, (int)address)));
    }

    [Fact]
    public void No_command_makes_the_shell_throw()
    {
        string[] forms =
            ["break if store to _", "break at _ if _ == _", "trace _ before load from _ == _", "_ _ _", "trace _ _"];
        Gen<string> word = Gen.OneOf(
            Gen.String[Gen.Char["0x19f,+-:$%&= ra\0"], 0, 6],
            Gen.OneOfConst("Total", "help", "delete", "breakpoint", "enable", "print", "$rax", "99999999999999999999"));

        Seeded.Check(
            Gen.Select(
                Gen.OneOfConst(forms), word.Array[4], (form, words) => form.Split('_').Zip(words, string.Concat)),
            parts => Assert.True(Run(string.Concat(parts)) is null or "" or [.., '\n']));
    }

    private string? Run(string command) => shell.Run(command, thread: 3);
}

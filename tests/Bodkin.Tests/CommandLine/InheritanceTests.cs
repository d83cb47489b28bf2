namespace Bodkin.Tests.CommandLine;

/// <summary>What the program is started with reaches it whole, and does not act on the engine.</summary>
public sealed class InheritanceTests : ScratchTest
{
    [Fact]
    public void Arguments_keep_their_spaces_quotes_and_emptiness() =>
        ExpectNativeBehaviour(Command(Probes.ShowStart, "", " a  b ", "\"'\\*", "line\nbreak", "naïve 針", ""));

    [Fact]
    public void Many_long_arguments_arrive() =>
        ExpectNativeBehaviour(
            Command([Probes.ShowStart, new string('x', 100_000), .. Enumerable.Range(0, 20_000).Select(i => $"{i}")]))
        .ExpectSuccess();

    [Fact]
    public void Arguments_and_variables_need_not_be_utf8()
    {
        var outcome = ExpectNativeBehaviour(
            Command(Probes.ShowStart),
            command => command.InShell("""exec env -i $'N\xfe=\xff\xc0\x80' "$@" $'a\xff' $'\xed\xa0\x80'"""));

        Assert.Contains("argument a<ff>\nargument <ed><a0><80>\nvariable N<fe>=<ff><c0><80>\n", outcome.Output);
    }

    [Fact]
    public void Paths_need_not_be_utf8() =>
        Command(Product.Bodkin, Probes.Actions)
            .InShell("""
                mkdir $'d\xff' && cd $'d\xff' && ln -s "$2" $'p\xfe' &&
                "$1" inscount -o $'r\xfd' -- $'./p\xfe' && cut -d' ' -f1 $'r\xfd'
                """)
            .Run().ExpectSuccess().ExpectOutput("Count\n");

    [Theory]
    [InlineData]
    [InlineData("Z=last", "A=first", "A=again", "EMPTY=", "no equals sign", "=no name")]
    [InlineData("DOTNET_GCHeapHardLimit=1000", "DOTNET_gcServer=1", "DOTNET_GCName=absent.so")]
    [InlineData("DOTNET_GCHeapAffinitizeRanges=nonsense", "DOTNET_GCRegionRange=1", "DOTNET_GCgen0size=7fffffffff")]
    [InlineData("DOTNET_Thread_DefaultStackSize=7fffffffffff", "DOTNET_SYSTEM_GLOBALIZATION_INVARIANT=0")]
    [InlineData("GLIBC_TUNABLES=glibc.malloc.perturb=165:glibc.malloc.mmap_threshold=0", "LD_LIBRARY_PATH=/absent")]
    public void The_environment_arrives_exactly(params string[] environment) =>
        ExpectNativeBehaviour(Command(Probes.ShowStart) with { Environment = environment }).ExpectSuccess();

    [Fact]
    public void A_preloaded_library_enters_the_program_alone()
    {
        var library = Path.Combine(Path.GetDirectoryName(Probes.ShowStart)!, "libannounce.so");

        ExpectNativeBehaviour(Command("/bin/true").WithVariables($"LD_PRELOAD={library}"))
            .ExpectOutput("preloaded into true\n");
    }

    [Theory]
    [InlineData("--ignore-signal=PIPE", "ignored 13")]
    [InlineData("--ignore-signal=HUP,INT,CHLD,SEGV,FPE,RTMIN", "ignored 34")]
    [InlineData("--block-signal=USR1,TERM,SEGV,RTMIN", "blocked 34")]
    [InlineData("--block-signal", "blocked 64")]
    public void Ignored_and_blocked_signals_are_inherited(string setting, string expectedLine)
    {
        var outcome = ExpectNativeBehaviour(Command(Probes.ShowStart), command => command.Behind("env", setting));

        Assert.Contains(expectedLine, outcome.OutputLines);
    }

    [Fact]
    public void No_signal_is_ignored_handled_or_blocked_by_default() =>
        Assert.DoesNotMatch(
            "(?m)^(ignored|handled|blocked)", ExpectNativeBehaviour(Command(Probes.ShowStart)).ExpectSuccess().Output);

    [Fact]
    public void Resource_limits_and_the_umask_are_inherited() =>
        ExpectNativeBehaviour(
            Command("/bin/bash", "-c", "ulimit -Sa; umask"),
            command => command.InShell("""ulimit -S -n 200 -s 4096 && umask 027 && exec "$@" """))
        .ExpectSuccess();
}

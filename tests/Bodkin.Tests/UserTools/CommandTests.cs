using System.Text;

namespace Bodkin.Tests.UserTools;

/// <summary>The commands around users' tools, as far as they go without an SDK.</summary>
public sealed class CommandTests : ScratchTest
{
    [Theory]
    [InlineData("mine")]
    [InlineData("mine.cs")]
    public void New_writes_a_file_and_never_overwrites_one(string name)
    {
        Assert.Contains("bodkin mine.cs -- ", Bodkin("new", name).ExpectSuccess().Output);
        File.WriteAllText(Scratch["mine.cs"], "my work");

        Bodkin("new", name).ExpectError(Product.OwnFailure, @"mine\.cs exists");

        Assert.Equal(["mine.cs"], Scratch.Files());
        Assert.Equal("my work", File.ReadAllText(Scratch["mine.cs"]));
    }

    [Fact]
    public void Each_listed_tool_has_a_description_and_a_help()
    {
        var lines = Bodkin("tools").ExpectSuccess().OutputLines;

        Assert.Contains(lines, line => line.StartsWith("inscount ", StringComparison.Ordinal));
        Assert.All(lines, line => Assert.Matches(@"^[a-z]+ +[A-Z].+\.$", line));
        Assert.All(lines, line => Bodkin(line.Split(' ')[0], "--help").ExpectSuccess());
    }

    [Theory]
    [InlineData("new", "bodkin new NAME")]
    [InlineData("new a b", "bodkin new NAME")]
    [InlineData("build mine.cs", "-o OUTPUT")]
    [InlineData("build mine.c -o mine", @"mine\.c is not")]
    [InlineData("build mine.cs -o ./mine.cs", "source file")]
    [InlineData("absent.cs -- /bin/echo", @"absent\.cs: no such file")]
    [InlineData("absent.csproj -- /bin/echo", @"absent\.csproj: no such file")]
    [InlineData("mine -- /bin/echo", @"Did you mean 'mine\.cs'")]
    [InlineData("tolos", "Did you mean 'tools'")]
    [InlineData("-t", "-t TOOL")]
    [InlineData("-t -- /bin/echo", "-t TOOL")]
    [InlineData("-t inscuont -- /bin/echo", "Did you mean 'inscount'")]
    [InlineData("-t obj-intel64/inscount0.so -- /bin/echo", "Pin's tool")]
    public void A_usage_error_names_its_cause(string arguments, string cause)
    {
        File.WriteAllText(Scratch["mine.cs"], "");

        Bodkin(arguments.Split(' ')).ExpectError(Product.UsageError, cause).ExpectOutput("");
    }

    [Theory]
    [InlineData("// fine\r\n// caf\u00e9", @"mine\.cs\(2\): byte 0xE9 .*save it as UTF-8")]
    [InlineData("/*\n*/\n#:package Iced", @"mine\.cs\(3\): .*NAME@VERSION")]
    [InlineData("#:package Iced@1.x", @"mine\.cs\(1\): .*NAME@VERSION")]
    [InlineData("#:property 1=2", @"mine\.cs\(1\): .*NAME=VALUE")]
    [InlineData("#:pakage Iced@1.0", @"mine\.cs\(1\): .*Did you mean '#:package'")]
    [InlineData("#:project ../other", @"mine\.cs\(1\): .*#:project")]
    public void A_file_that_cannot_be_built_is_named_with_its_line(string latin1, string message)
    {
        File.WriteAllText(Scratch["mine.cs"], latin1, Encoding.Latin1);

        Bodkin("mine.cs", "--", "/bin/echo").ExpectError(Product.OwnFailure, message);
    }

    [Fact]
    public void A_project_whose_path_msbuild_would_misread_is_refused()
    {
        File.WriteAllText(Scratch["a%20b.csproj"], "<Project />");

        Bodkin("a%20b.csproj", "--", "/bin/echo").ExpectError(Product.OwnFailure, "MSBuild misreads");
    }

    [Fact]
    public void A_dotnet_without_the_right_sdk_is_named()
    {
        Scratch.WriteExecutable("bin/dotnet", "#!/bin/sh\necho 'No .NET SDKs were found.'\nexit 145\n");

        TryToBuild($"PATH={Scratch["bin"]}").ExpectError(Product.OwnFailure, Workshop.NoSdkMessage);
    }

    [Theory]
    [InlineData("HOME=")]
    [InlineData("XDG_CACHE_HOME=/dev/null")]
    public void A_cache_that_cannot_be_made_is_named(string variable) =>
        TryToBuild(variable).ExpectError(Product.OwnFailure, "XDG_CACHE_HOME");

    [Fact]
    public void A_build_first_trims_the_cache_to_the_tools_used_last()
    {
        var cache = Directory.CreateDirectory(Scratch[".cache/bodkin"]).FullName;
        string[] kept = [Entry('1', "", 9, daysUnused: 0), Entry('2', "", 1, 1), Entry('3', ".draft", 0, 0)];
        string[] removed = [Entry('4', "", 2, 2), Entry('5', ".draft", 2, 2)];
        var foreign = Entry('x', "", 9, 9);

        TryToBuild().ExpectError(Product.OwnFailure, Workshop.NoSdkMessage);

        Assert.All([.. kept, foreign], path => Assert.True(File.Exists(path), path));
        Assert.All(removed, path => Assert.False(File.Exists(path), path));

        // Two of these fit in the cache. They are all hole, and take no room on the disk.
        string Entry(char digit, string extension, int daysOld, int daysUnused)
        {
            var path = Path.Combine(cache, new string(digit, 32) + extension);
            using (var file = File.Create(path))
            {
                file.SetLength(200 << 20);
            }

            File.SetLastWriteTime(path, DateTime.Now.AddDays(-daysOld));
            File.SetLastAccessTime(path, DateTime.Now.AddDays(-daysUnused));
            return path;
        }
    }

    private Outcome TryToBuild(params string[] variables)
    {
        Bodkin("new", "mine").ExpectSuccess();
        return Command(Product.Bodkin, "mine.cs", "--", "/bin/echo")
            .WithVariables("PATH=/absent", "DOTNET_ROOT=/absent").WithVariables(variables).Run();
    }
}

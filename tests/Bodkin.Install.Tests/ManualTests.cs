using System.Text.RegularExpressions;

namespace Bodkin.Install.Tests;

/// <summary>The installed man page and completion know what the command knows.</summary>
public sealed partial class ManualTests(Release release)
{
    private readonly User user = release.User;

    [Fact]
    public void Each_command_and_option_is_in_the_man_page_and_is_completed()
    {
        var page = user.In("", "man", "--warnings", "-M", $"{release.Prefix}/share/man", "bodkin")
            .WithVariables("MANWIDTH=200").Run().ExpectSuccess().ExpectErrorMatch(@"\A\z");
        var sections = Heading().Split(page.Output).Skip(1).Chunk(2).ToDictionary(pair => pair[0], pair => pair[1]);
        string[] tools = [.. user.Run(release.Executable, "tools").OutputLines.Select(line => line.Split(' ')[0])];
        string[] others = ["gdb", "gpu", "gpu simdprof", "report", "merge", "prov", "prov convert", "prov origins"];

        Assert.Contains("--follow-exec", Options().Matches(sections["run"]).Select(option => option.Value));
        Assert.All([.. tools, .. others], command =>
        {
            string[] words = command.Split(' ');
            string help = user.Run([release.Executable, .. words, "--help"]).Output;
            string[] options = [.. Options().Matches(help).Select(option => option.Value)];
            string shown = sections[command] + (tools.Contains(command) ? sections["run"] : "");

            Assert.Subset(Options().Matches(shown).Select(option => option.Value).ToHashSet(), options.ToHashSet());
            Assert.Equal(options, Candidates([.. words, "-"]));
            Assert.Contains(words[^1], Candidates(words));
        });
    }

    [Theory]
    [InlineData("bodkin insc", "bodkin inscount")]
    [InlineData("bodkin merg", "bodkin merge")]
    [InlineData("bodkin --vers", "bodkin --version")]
    [InlineData("bodkin my-t", "bodkin my-tool.cs")]
    [InlineData("bodkin my-tool.cs --follow-e", "bodkin my-tool.cs --follow-exec")]
    [InlineData("bodkin prov convert --format ds", "bodkin prov convert --format dsl")]
    [InlineData("bodkin gpu rewrite simdp", "bodkin gpu rewrite simdprof")]
    [InlineData("bodkin inscount -o some-r", "bodkin inscount -o some-report")]
    [InlineData("bodkin inscount -- sha256su", "bodkin inscount -- sha256sum")]
    public void Each_shell_completes(string typed, string completed)
    {
        user.Write("typing/my-tool.cs", "This is no C#, and completion must not build it.");
        user.Write("typing/some-report", "");
        user.Write("typing/press-tab.zsh", File.ReadAllText(Repository.Program("install/press-tab.zsh")));
        string share = $"{release.Prefix}/share";

        Assert.Equal(completed, Shell("zsh", "press-tab.zsh", "bash --norc", typed, $"""
            source /usr/share/bash-completion/bash_completion; XDG_DATA_DIRS='{share}'
            """));
        Assert.Equal(completed, Shell("zsh", "press-tab.zsh", "zsh -f", typed, $"""
            fpath+='{share}/zsh/site-functions'; autoload compinit; compinit -u; bindkey -e
            """));
        Assert.Equal(completed.Split(' ')[^1], Shell("fish", "--no-config", "-c", $"""
            set fish_complete_path '{share}/fish/vendor_completions.d'; complete -C '{typed}' | cut -f1 | head -n 1
            """));
    }

    [GeneratedRegex(@"(?m)^   bodkin (.+)$")]
    private static partial Regex Heading();

    [GeneratedRegex(@"(?m)(?<=^ +)--?[a-zA-Z][\w-]*")]
    private static partial Regex Options();

    private string[] Candidates(string[] words) =>
    [
        .. user.Run([$"{release.Prefix}/lib/bodkin/complete", .. words]).OutputLines
            .Select(line => line.Split('\t')[0]),
    ];

    private string Shell(params string[] words) =>
        (user.In("typing", words) with { TimeLimit = TimeSpan.FromMinutes(1) })
        .WithVariables($"PATH={release.Prefix}/bin:/usr/bin:/bin").Run().ExpectSuccess().Output.Trim();
}

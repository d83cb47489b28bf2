using System.Text.RegularExpressions;
using Bodkin.Tests.Attach;

namespace Bodkin.Tests.Samples;

/// <summary>
/// Each document's commands run, in their order and in one folder, and print what it shows. Those that build a user's
/// tool take too long to repeat, and are left to the tests in UserTools.
/// </summary>
public sealed partial class CommandExampleTests : AttachTest
{
    // SavingTests has the real launcher.
    private const string Launcher =
        """mpirun() { for ((r = 0; r < $2; r++)); do OMPI_COMM_WORLD_RANK=$r "${@:3}" || return; done; }""";

    private const string Preparation = """
        ln -s "$1" bodkin; ln -s "$2/tests" "$2/LICENSE" .
        for name in app program corruption opencl-app; do cp "$3" $name; done
        mkdir monday tuesday; cp "$4" monday/profile.bkdb; cp "$4" tuesday/profile.bkdb
        printf 'apple\nbanana\n' | tee in.txt >fruit; printf 'walnut\npecan\n' >nuts; touch app.py
        ln -s /usr/bin/python3 .
        spirv-as --target-env spv1.2 tests/programs/gpu/first_block.spvasm -o in.spv
        """;

    public static TheoryData<string> Documents =>
    [
        "README.md", "docs/attach.md", "docs/building-tools.md", "docs/contexts.md", "docs/debugging.md", "docs/gpu.md",
        "docs/probes.md", "docs/profiles.md", "docs/provenance.md", "docs/tools.md",
    ];

    [Theory, MemberData(nameof(Documents))]
    public void The_commands_work(string document)
    {
        var (program, saved) = (Compiler.Build("debugger/corruption.c"), Repository.Program("profiles/version-1.bkdb"));
        Command(Product.Bodkin, Repository.Root, program, saved).InShell($"set -e; {Preparation}").Run()
            .ExpectSuccess();

        var examples = Example().Matches(File.ReadAllText(Path.Combine(Repository.Root, document)))
            .Select(match => (Line: match.Groups["line"].Value, Shown: match.Groups["shown"].Value))
            .Where(example => !Unrunnable().IsMatch(example.Line)).ToArray();

        Assert.NotEmpty(examples);
        foreach (var (line, shown) in examples)
        {
            Try(line, shown.Replace("/home/me", Scratch.Folder, StringComparison.Ordinal));
        }
    }

    // A command, and after a prompt what it prints, up to the next prompt or the end of the block.
    [GeneratedRegex(
        @"(?m)^(?<prompt>\$ )?(    )?(?<line>(\w+=\S+ )?(\./bodkin|bodkin|gcc -|mpirun -)[^#\n]*).*\n"
        + @"(?(prompt)(?<shown>([^$`(].*\n)*))")]
    private static partial Regex Example();

    // Synopses, messages, and users' tools.
    [GeneratedRegex(@"\[|^bodkin:|\.cs\b")]
    private static partial Regex Unrunnable();

    private void Try(string line, string shown)
    {
        if (Regex.Match(line, @"-pid \d+") is { Success: true } option)
        {
            File.Delete(Scratch["ready"]);
            using var target = StartTarget(Steps);
            Shell($"{line.Replace(option.Value, $"-pid {target.Id}")} --duration 0.1").Run().ExpectSuccess();
        }
        else if (Regex.IsMatch(line, @"debug -- "))
        {
            File.WriteAllText(Scratch["notice"], "");
            using var waiting = Shell($"exec {line} 2>notice").Start();
            waiting.WaitUntil(() => File.ReadAllText(Scratch["notice"]).Contains("target remote :"));
        }
        else
        {
            var outcome = Shell(line).Run().ExpectSuccess();
            outcome.Expect(shown == "" || outcome.Output == shown, $"the output:\n{shown}");
        }
    }

    private Command Shell(string line) => Command("/bin/bash", "-c", $"{Launcher}; PATH=$PWD:$PATH; {line}");
}

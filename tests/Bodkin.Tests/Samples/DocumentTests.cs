using System.Text.RegularExpressions;
using Bodkin.Tests.UserTools;

namespace Bodkin.Tests.Samples;

/// <summary>The code in the documents works.</summary>
public sealed partial class DocumentTests
{
    [Fact]
    public void The_first_block_of_the_README_is_a_whole_counter()
    {
        using var workshop = new Workshop();
        var code = CodeBlocks("README.md")[0];
        workshop.Write("counter.cs", code);

        var outcome = workshop.Build("counter.cs", "-o", "count", "--", Workshop.Tallied);

        Assert.InRange(code.Count(letter => letter == '\n'), 1, 10);
        workshop.ExpectTally(outcome.ExpectErrorMatch(@"\A\z"), "count");
    }

    [Fact]
    public void The_code_of_the_tutorial_comes_from_the_samples()
    {
        var samples = Directory.GetFiles(Path.Combine(Repository.Root, "samples"), "*.cs").Select(File.ReadAllText);

        var blocks = CodeBlocks("docs/tutorial.md");

        Assert.NotEmpty(blocks);
        Assert.All(blocks, block => Assert.Contains(samples, sample => sample.Contains(block)));
    }

    private static string[] CodeBlocks(string document) =>
    [
        .. CodeBlock().Matches(File.ReadAllText(Path.Combine(Repository.Root, document)))
            .Select(match => match.Groups[1].Value),
    ];

    [GeneratedRegex(@"(?ms)^```csharp\n(.*?)^```")]
    private static partial Regex CodeBlock();
}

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

    // Those files are compiled, and other tests run them.
    [Fact]
    public void The_code_of_the_manual_comes_from_samples_tested_tools_or_the_product()
    {
        string[] sources =
        [
            .. from folder in (string[])["samples", "tests/Bodkin.ApiTools", "src/Bodkin.Taint", "src/Bodkin.Tools"]
               from file in Files(folder, "*.cs")
               select Unindented(File.ReadAllText(file)),
        ];

        var blocks = Files("docs", "*.md").SelectMany(CodeBlocks).Select(Unindented).ToArray();

        Assert.NotEmpty(blocks);
        Assert.All(blocks, block => Assert.True(sources.Any(source => source.Contains(block)), block));
    }

    [Fact]
    public void Links_lead_to_files_and_headings()
    {
        var links =
            from page in Files("docs", "*.md").Append(Path.Combine(Repository.Root, "README.md"))
            from link in Link().Matches(File.ReadAllText(page))
            let file = link.Groups["file"].Value
            select (Page: page, Target: file == "" ? page : Path.Combine(Path.GetDirectoryName(page)!, file),
                Heading: link.Groups["heading"].Value);

        Assert.NotEmpty(links);
        Assert.All(links, link => Assert.True(
            link.Heading == "" ? Path.Exists(link.Target) : Anchors(link.Target).Contains(link.Heading), $"{link}"));

        static IEnumerable<string> Anchors(string page) =>
            from line in File.ReadLines(page)
            where line.StartsWith('#')
            select Regex.Replace(line, @"[^\w -]", "").Trim().Replace(' ', '-').ToLowerInvariant();
    }

    private static string[] Files(string folder, string pattern) =>
        Directory.GetFiles(Path.Combine(Repository.Root, folder), pattern, SearchOption.AllDirectories);

    private static string Unindented(string code) => Regex.Replace(code, "(?m)^ +", "");

    private static string[] CodeBlocks(string document) =>
    [
        .. CodeBlock().Matches(File.ReadAllText(Path.Combine(Repository.Root, document)))
            .Select(match => match.Groups[1].Value),
    ];

    [GeneratedRegex(@"(?ms)^```csharp\n(.*?)^```")]
    private static partial Regex CodeBlock();

    [GeneratedRegex(@"\]\((?!https:)(?<file>[^)#\s]*)(#(?<heading>[^)]+))?\)")]
    private static partial Regex Link();
}

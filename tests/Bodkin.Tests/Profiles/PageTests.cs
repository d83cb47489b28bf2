namespace Bodkin.Tests.Profiles;

/// <summary>The HTML report, in Chromium.</summary>
public sealed class PageTests : ScratchTest
{
    private static string Waste => Compiler.Build("profiles/waste.c", "-g");

    [Fact]
    public void The_page_ranks_pairs_shows_their_source_side_by_side_and_has_a_flame_graph()
    {
        using var browser = new Browser(Page("deadspy", Waste, "50"));
        Assert.Equal(["1", "400,000"], browser.Texts("#ranking tbody tr:first-child td")[..2]);
        Assert.Equal(["table[i] = 0;", "table[i] = i * i;"], ChosenLines(browser));
        Assert.True(browser.Evaluate<bool>("""
            {
                const [a, b] = [...document.querySelectorAll('.side')].map(side => side.getBoundingClientRect());
                a.top === b.top && a.right <= b.left && a.width > 400
            }
            """));
        browser.Click(".side:first-child .step", "work");
        browser.Click(".side:last-child .step", "work");
        Assert.Equal(["clear();", "fill();"], ChosenLines(browser));
        browser.Click("#ranking tbody tr:nth-child(2)");
        Assert.DoesNotContain("clear", browser.Texts(".side:first-child .step:first-child span"));
        Assert.InRange(WidthOf(browser, "clear"), 0.9, 1);
        Assert.Single(browser.Requests);

        // Each of the three loops has a third of the bytes.
        browser.Open(Page("footprint", Waste, "500"));
        Assert.InRange(WidthOf(browser, "fill"), 0.32, 0.34);
        browser.Type("#search", "FIL");
        Assert.Matches(@"^3[23]\.\d% of accessed bytes match", browser.Texts("#matches")[0]);
        browser.Click(".box", "fill");
        Assert.Equal(1, WidthOf(browser, "fill"), tolerance: 0.01);
        Assert.DoesNotContain("clear", browser.Texts(".box"));
        browser.Click(".box", "all");
        browser.Click("#metrics button", "forward");
        Assert.InRange(WidthOf(browser, "sum"), 0.9, 1);

        browser.Open(Page("profile", Waste, "50"));
        Assert.Equal(["Hottest lines"], browser.Texts("#list-title"));
        Assert.Matches(@"table\[i\]|i < Entries", Assert.Single(ChosenLines(browser)));
        browser.Open(Page("rvn", "--only-routine=missing", Waste, "1"));
        Assert.Equal(["none found"], browser.Texts("#list-count"));
        Assert.Empty(browser.Errors);
    }

    [Fact]
    public void A_name_from_the_program_stays_text_in_the_page()
    {
        Bodkin("report", Repository.Program("profiles/version-1.bkdb"), "-o", "page.html").ExpectSuccess();
        using var browser = new Browser(Scratch["page.html"]);
        browser.Click("#ranking tbody tr:nth-child(2)");
        Assert.Equal(["*p = i;", ExportTests.Hostile], ChosenLines(browser));
        Assert.Contains(ExportTests.Hostile, browser.Texts(".step span"));
        Assert.Contains(ExportTests.Hostile, browser.Texts(".box"));
        Assert.Equal([$"./app {ExportTests.Hostile}"], browser.Texts("#command"));
        Assert.Equal(["0", "1", "2-3"], browser.Texts("#histograms td:first-child"));
        browser.Click("#lists button", "Objects");
        Assert.Equal(["memset(p, 0, n);", "*p = i;"], ChosenLines(browser));
        browser.Click("#ranking tbody tr", "static");
        Assert.Contains($"static {ExportTests.Hostile} in app", browser.Texts(".side h3"));
        Assert.Empty(browser.Texts("img"));
        Assert.Single(browser.Requests);
        Assert.Empty(browser.Errors);
    }

    private static string[] ChosenLines(Browser browser) => [.. browser.Texts(".source .chosen").Select(s => s.Trim())];

    private static double WidthOf(Browser browser, string function) => browser.Evaluate<double>($"""
        [...document.querySelectorAll('.box')].find(box => box.textContent === '{function}').offsetWidth
            / document.querySelector('#flame').offsetWidth
        """);

    /// <summary>The last two words are the program and its argument.</summary>
    private string Page(string tool, params string[] words)
    {
        Bodkin([tool, "--save", tool, .. words[..^2], "--", .. words[^2..]]).ExpectSuccess();
        Bodkin("report", tool, "-o", $"{tool}.html").ExpectSuccess();
        return Scratch[$"{tool}.html"];
    }
}

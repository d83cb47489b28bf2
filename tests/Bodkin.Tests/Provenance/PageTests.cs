namespace Bodkin.Tests.Provenance;

public sealed class PageTests : ProvenanceTest
{
    private const string Hostile = "<img src=x onerror=alert(1)>";

    [Fact]
    public void Pointing_at_output_lights_up_its_input_and_nothing_becomes_markup()
    {
        Write("long", string.Concat(Enumerable.Range(0, 3000).Select(i => $"line {i:0000}\n")) + "é needle\n");
        Write(Hostile, "no\n</script><!--<script>needle\n");
        TrackScript($"grep -h needle long '{Hostile}' | cat > out; echo added >> out; head -c 9 long");
        using var browser = new Browser(Page("page.html"));
        Assert.Equal(["é needle¶", "</script><!--<script>needle¶", "added¶"], browser.Texts("#output .row"));
        Assert.Superset(
            new HashSet<string> { "long", "grep", "pipe", "cat", "out" }, browser.Texts(".vertex text").ToHashSet());
        Assert.Contains(Scratch[Hostile], browser.Texts(".vertex title"));
        Assert.Equal(0, browser.Evaluate<int>("document.images.length"));

        // The source is far out of sight at first.
        Point(browser, "#output", 0);
        Assert.Equal(["30000 é"], Lit(browser, "#inputs"));
        Assert.Equal(["out, bytes 0–1 ← long, bytes 30000–30001"], browser.Texts("#status"));
        Assert.Equal(["cat", "grep", "long", "out", "pipe"], browser.Texts(".vertex.lit text:not(.detail)").Order());
        Point(browser, "#output", 39);
        Assert.Empty(Lit(browser, "#inputs"));
        Point(browser, "#inputs .pane:last-child", 5);
        Assert.Equal(["12 s"], Lit(browser, "#output"));

        // A click holds what is lit.
        browser.Click("#output span[data-offset='11']");
        Point(browser, "#output", 0);
        Assert.Equal(["4 /"], Lit(browser, "#inputs"));

        browser.Evaluate<bool>("""
            Object.assign(document.querySelector('#output select'), { selectedIndex: 1 })
                .dispatchEvent(new Event('change'))
            """);
        Assert.Equal(["line 0000"], browser.Texts("#output .row"));
        Assert.Single(browser.Requests);

        browser.Open(Page("bare.html", "--no-contents"));
        Assert.DoesNotContain("needle", string.Concat(browser.Texts(".row")));
        Point(browser, "#output", 3);
        Assert.Equal(["out, byte 3 ← long, byte 30003"], browser.Texts("#status"));

        foreach (var raw in (string[])[Sample("datatracker"), Sample("version1"), "/dev/null"])
        {
            File.Copy(raw, Scratch["rawprov.out"], overwrite: true);
            browser.Open(Page($"{Path.GetFileName(raw)}.html"));
            Assert.NotEqual([""], browser.Texts("#status"));
        }

        Assert.Empty(browser.Errors);
    }

    private static void Point(Browser browser, string pane, int offset) => browser.Evaluate<bool>($$"""
        document.querySelector('{{pane}} span[data-offset="{{offset}}"]')
            .dispatchEvent(new MouseEvent('mouseover', { bubbles: true }))
        """);

    private static string[] Lit(Browser browser, string pane) => browser.Evaluate<string[]>(
        $"[...document.querySelectorAll('{pane} span.lit')].map(cell => cell.dataset.offset + ' ' + cell.textContent)");

    private string Page(string name, params string[] options)
    {
        Write(name, Bodkin(["prov", "convert", "--format", "html", .. options, "rawprov.out"]).ExpectSuccess().Output);
        return Scratch[name];
    }
}

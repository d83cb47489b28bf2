using System.Text;
using System.Text.Json.Nodes;
using Bodkin.Formats;

namespace Bodkin.UnitTests.Formats;

public sealed class JsonWriterTests
{
    private const string Awkward = "\"\\</script><!--&\n\0\u007f\u00e9\u2028\u4e2d\U0001F600";

    [Theory]
    [InlineData((int)JsonStyle.Compact)]
    [InlineData((int)JsonStyle.Indented)]
    [InlineData((int)JsonStyle.InPage)]
    public void Text_of_any_length_is_read_back_as_it_was(int style)
    {
        // These lengths put each kind of character at the ends of the writer's buffers.
        string[] texts = [.. Enumerable.Range(0, 400).Select(n => string.Concat(Enumerable.Repeat(Awkward, n)))];
        JsonNode read = JsonNode.Parse(Write(
            json => json.Add(Awkward, texts).AddOneLineObject("pair", (Awkward, Awkward)), (JsonStyle)style))!;
        Assert.Equal(texts, read[Awkward]!.AsArray().Select(text => (string)text!));
        Assert.Equal(Awkward, (string)read["pair"]![Awkward]!);
    }

    [Fact]
    public void Half_of_a_surrogate_pair_becomes_a_replacement_character()
    {
        // Cutting a long source line can leave one.
        string cut = $"a{"\U0001F600"[0]}";
        JsonNode read = JsonNode.Parse(Write(json => json.Add(cut, cut).AddOneLineObject("pair", (cut, cut))))!;
        Assert.Equal("a\uFFFD", (string)read["a\uFFFD"]!);
        Assert.Equal("a\uFFFD", (string)read["pair"]!["a\uFFFD"]!);
    }

    [Fact]
    public void Text_in_a_page_cannot_start_a_tag() =>
        Assert.DoesNotContain('<', Write(json => json.Add(Awkward, Awkward), JsonStyle.InPage));

    [Fact]
    public void A_compact_object_is_one_line_with_exact_numbers() => Assert.Equal(
        """{"name":"f<int>","most":18446744073709551615,"at":"0xff","rows":[[1,-2],[]],"items":[{"ok":true}]}""" + "\n",
        Write(json => json.Add("name", "f<int>").Add("most", ulong.MaxValue).AddAddress("at", 255)
            .Add("rows", [[1, -2], []]).Add("items", [1], item => json.Add("ok", item == 1))));

    [Fact]
    public void A_long_array_is_passed_on_before_it_ends()
    {
        const int Count = 100_000;
        var text = new StringBuilder();
        new JsonWriter(new StringWriter(text)).Start().Add("zeros", Enumerable.Repeat(0L, Count));
        Assert.InRange(text.Length, Count, 3 * Count);
    }

    private static string Write(Action<JsonWriter> members, JsonStyle style = JsonStyle.Compact)
    {
        var output = new StringWriter();
        JsonWriter.Write(output, members, style);
        return output.ToString();
    }
}

using System.Text.RegularExpressions;

namespace Bodkin.Tests.Provenance;

/// <summary>The inputs are made of words that occur once, so searching for a word finds its source.</summary>
public sealed class RealProgramTests : ProvenanceTest
{
    private const int Lines = 2500;

    private readonly Dictionary<string, (string File, int Offset)> words = [];

    public RealProgramTests()
    {
        var random = new Random(7);
        foreach (var file in (string[])["a", "b"])
        {
            var text = string.Concat(Enumerable.Range(0, 3 * Lines).Select(i =>
                $"{random.GetString("abcdefgh", random.Next(1, 12))}{file}{i}z{(i % 3 == 2 ? '\n' : ' ')}"));
            Write(file, text);
            foreach (Match word in Regex.Matches(text, @"\w+"))
            {
                words[word.Value] = (file, word.Index);
            }
        }
    }

    [Theory]
    [InlineData("cat a > out", 0, null)]
    [InlineData("cat < a | cat | cat > out", 0, null)]
    [InlineData("cp a out", 0, null)]
    [InlineData("cp --reflink=never --sparse=always a out", 0, null)]
    [InlineData("mv a out", 0, null)]
    [InlineData("ln a out", 0, null)]
    [InlineData("dd if=a of=out bs=700 skip=3 count=9 status=none", 2100, 6300)]
    [InlineData("head -c 9000 a | tail -c 1234 > out", 7766, 1234)]
    [InlineData("tar cf - a | (mkdir d; cd d; tar xf -); mv d/a out; rm -r d", 0, null)]
    [InlineData("/usr/bin/python3 -Sc 'open(\"out\", \"w\").write(open(\"a\").read()[50:5050])'", 50, 5000)]
    public void A_copy_is_one_run(string script, int offset, int? length)
    {
        var size = new FileInfo(Scratch["a"]).Length;
        TrackScript(script);
        Assert.Equal([$"0 {length ?? size} SEQ a {offset}"], Rows("origins", "out"));
    }

    [Theory]
    [InlineData("head -n 40 a b > out")]
    [InlineData("cat -n a > out")]
    [InlineData("cut -d' ' -f1,3 a > out")]
    [InlineData("sort a b > out")]
    [InlineData("sort -S 40K -T . -k2 a b -o out")]
    [InlineData("sort -r -o a a; cp a out")]
    [InlineData("grep -n abc a b > out")]
    [InlineData("sed -n 's/^\\([^ ]*\\) \\([^ ]*\\).*/\\2 <-> \\1/p; 200q' a > out")]
    [InlineData("sed -i '1~2d' a; mv a out")]
    [InlineData("cat a b | grep ab | cut -d' ' -f2 | sort | tee log | sed 's/$/ END/' | head -n 300 > out")]
    [InlineData("for f in a b; do read -r first rest < $f; echo \"$(tail -n 1 $f) AND $first\"; done > out")]
    [InlineData("(cat a & cat b & wait) >> both; grep -E '^(\\w+z ){2}\\w+z$' a b | sort -u > out")]
    [InlineData("/usr/bin/python3 -Sc 'print(*sorted(open(\"a\").read().split()[:900]), sep=\"; \")' > out")]
    public void Each_word_is_traced_to_its_place_and_what_is_added_to_nothing(string script)
    {
        var inputs = new Dictionary<string, string> { ["a"] = Read("a"), ["b"] = Read("b") };
        TrackScript(script);
        var (text, origins) = (Read("out"), Origins("out"));
        var expected = Nothing(text.Length).ToArray();
        var found = Regex.Matches(text, @"[a-h]+\d+z");
        Assert.True(found.Count >= 8, text);
        foreach (Match word in found)
        {
            var (file, offset) = words[word.Value];
            Bytes(file, offset, word.Length).ToArray().CopyTo(expected, word.Index);

            // Programs differ in whether they copy the blank or newline after a word, or write their own.
            var (end, sourceEnd) = (word.Index + word.Length, offset + word.Length);
            if (origins[end] != "" && text[end] == inputs[file][sourceEnd])
            {
                expected[end] = $"{file}@{sourceEnd}";
            }
        }

        Assert.Equal(expected, origins);
    }

    [Fact]
    public void An_archive_has_its_members_between_headers_from_nowhere()
    {
        const int Block = 512;
        var (first, second) = (Read("a").Length, Read("b").Length);
        Track("tar", "cf", "out", "a", "b").ExpectSuccess();
        var secondStart = (2 * Block) + ((first + Block - 1) / Block * Block);
        Assert.Equal([$"{Block} {first} SEQ a 0", $"{secondStart} {second} SEQ b 0"], Rows("origins", "out"));
    }

    [Fact]
    public void A_table_lookup_keeps_marks_only_if_addresses_are_followed()
    {
        Write("in", "some text\n");
        TrackScript("tr a-z A-Z < in > out");
        Assert.Empty(Rows("origins", "out"));
        TrackScript("tr a-z A-Z < in > out", "--follow-addresses");
        Assert.Equal(Bytes("in", 0, 10), Origins("out"));
    }

    private string Read(string file) => File.ReadAllText(Scratch[file]);
}

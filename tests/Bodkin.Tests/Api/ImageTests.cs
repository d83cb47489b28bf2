using System.Text.RegularExpressions;

namespace Bodkin.Tests.Api;

public sealed class ImageTests : ApiTest
{
    [Fact]
    public void Images_are_seen_loaded_and_unloaded()
    {
        var run = Run("Loads", "plugins.c").Exits(0);

        var (lines, addresses) = (run.RawLines, run.Outcome.OutputLines);
        Assert.Equal("load plugins main 1 True", lines[0]);
        run.ReportMatches(@"(?m)^load ld-linux\S+ interpreter [23] True$")
            .ReportMatches(@"(?m)^load \S*vdso\S* vdso [23] True$");
        Assert.Equal(
            [
                "load libc.so.6 library 4 True",
                "load libplugin.so library 5 True", $"answer 2 {addresses[0]}", "unload libplugin.so", "images 0",
                "load libplugin.so library 6 True", $"answer 3 {addresses[1]}", "unload libplugin.so", "images 0",
            ],
            lines[3..^4]);
        Assert.Equal(lines[..4].Select(line => $"unload {line.Split(' ')[1]}").Order(), lines[^4..].Order());
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void An_image_agrees_with_readelf_and_nm(bool isOnlyOpened)
    {
        var file = Build("sources.cpp");
        var run = (isOnlyOpened ? Run($"Layout --open {file}", "functions.c") : Run("Layout", file)).Exits(0);
        var lines = run.RawLines;

        var entry = Find(@"Entry point address: +(\S+)", "readelf", "-h", file).Single()[1];
        var buildId = Find(@"Build ID: (\S+)", "readelf", "-n", file).Single()[1];
        Assert.Equal($"image {file} {buildId} False {entry}", lines[0]);
        Assert.Equal($"offset {(isOnlyOpened ? "0x0" : run.Outcome.Output.Trim())}", lines[1]);

        var sections = Find(@"\] (\S+) +\S+ +(\S+) \S+ (\S+) \S+ +(W?AX?)", "readelf", "-SW", file);
        Assert.Equal(sections.Select(s => $"section {s[1]} {Hex(s[2])} {Hex(s[3])} {s[4]}"), Rows("section"));

        var segments = Find(@"LOAD +\S+ (\S+) \S+ \S+ (\S+) (...)", "readelf", "-lW", file)
            .Select(s => (Start: Number(s[1]), End: Number(s[1]) + Number(s[2]), IsCode: s[3].EndsWith('E'))).ToArray();
        var regions = Rows("region").Select(row => row.Split(' ')).ToArray();
        Assert.All(segments, segment => Assert.Contains(regions, region =>
            Number(region[1]) <= segment.Start && segment.End <= Number(region[2])
                && region[3] == $"{segment.IsCode}"));
        var bounds = Rows("bounds").Single().Split(' ');
        Assert.Equal(segments[0].Start, Number(bounds[1]));
        Assert.InRange(Number(bounds[2]), segments[^1].End, segments[^1].End + (ulong)Environment.SystemPageSize - 1);

        string Place(string name) =>
            Find($@"(?m)^(\S+) (\S+) . {name}$", "nm", "-S", file)
                .Select(s => $"{name} {Hex(s[1])} {Hex(s[2])}").Single();
        Assert.Contains($"symbol {Place("sink")} Data False sink", lines);
        Assert.Contains($"symbol {Place("_ZN6shapes5outerEi")} Function False shapes::outer(int)", lines);
        Assert.Contains($"routine {Place("_ZN6shapes5outerEi")} .text False True shapes::outer(int)", lines);
        var stub = Find(@"(\S+) <printf@plt>:", "objdump", "-d", file).Single()[1];
        Assert.Contains(lines, line => Regex.IsMatch(line, $@"^routine printf\S* {Hex(stub)} 0x10 \.plt\S* True True"));
        Assert.Distinct(Rows("id"));

        IEnumerable<string> Rows(string kind) => lines.Where(line => line.Split(' ')[0] == kind);
    }

    [Fact]
    public void Nothing_is_found_where_nothing_is_loaded() =>
        Run("Auxiliary", "flow.S").Reports($"0x{Environment.SystemPageSize:x} _start True null null null 0");

    [Theory]
    [InlineData("-gdwarf-4")]
    [InlineData("-gdwarf-5")]
    public void Source_lines_and_inlined_frames_agree_with_the_symbolizer(string format)
    {
        var file = Compiler.Build("api/sources.cpp", format);

        var rows = Run("Sources", file).Exits(0).RawLines.Select(line => line.Split(' ', 5)).ToArray();

        Assert.Contains(rows, row => row[4].Contains("inner"));
        foreach (var frames in rows.GroupBy(row => row[0]))
        {
            var expected = Command("llvm-symbolizer", "--obj", file, frames.Key).Run().ExpectSuccess()
                .OutputLines.Chunk(2).ToArray();
            Assert.Equal(
                expected.Select((frame, i) => $"True {i < expected.Length - 1} {frame[1]} {frame[0]}"),
                frames.Select(frame => string.Join(' ', frame[1..])));
        }
    }

    [Theory]
    [InlineData("-gdwarf-4")]
    [InlineData("-gdwarf-5")]
    public void Source_lines_agree_with_addr2line(string format)
    {
        var file = Compiler.Build("api/sources.cpp", format);

        var rows = Run("Sources", file).Exits(0).RawLines.Select(line => line.Split(' ')).ToArray();

        // addr2line gives no columns, but may give discriminators.
        Assert.NotEmpty(rows);
        Assert.Equal(
            Command(["addr2line", "--inlines", "-e", file, .. rows.Select(row => row[0]).Distinct()])
                .Run().ExpectSuccess().OutputLines.Select(line => line.Split(" (discriminator")[0]),
            rows.Select(row => row[3][..row[3].LastIndexOf(':')]));
    }

    [Fact]
    public void A_damaged_file_runs_with_one_warning_and_no_symbols()
    {
        const int SectionHeadersOffset = 0x28;
        var bytes = File.ReadAllBytes(Build("edits.S"));
        BitConverter.TryWriteBytes(bytes.AsSpan(SectionHeadersOffset), (long)bytes.Length - 10);
        var damaged = Scratch.WriteExecutable("damaged", bytes);

        var run = Run("FindStart", damaged).Exits(15);

        run.Outcome.ExpectErrorMatch(@"\Abodkin: [^\n]*/damaged[^\n]*\n\z");
        Assert.Equal(["null null"], run.RawLines);
    }

    private static ulong Number(string hexadecimal) => Convert.ToUInt64(hexadecimal, 16);

    private static string Hex(string padded) => $"0x{Number(padded):x}";

    private string[][] Find(string pattern, params string[] command) =>
    [
        .. Regex.Matches(Command(command).Run().ExpectSuccess().Output, pattern)
            .Select(match => match.Groups.Values.Select(group => group.Value).ToArray()),
    ];
}

using System.Text.Json;

namespace Bodkin.Binaries.Tests;

public sealed class DwarfTests : BinaryTest
{
    private const string Separate = "objcopy --only-keep-debug a.out a.debug; strip a.out";
    private const string Link = "objcopy --add-gnu-debuglink=a.debug a.out";

    [Theory]
    [InlineData("g++ -gdwarf-2")]
    [InlineData("g++ -gdwarf-3")]
    [InlineData("g++ -gdwarf-4")]
    [InlineData("g++ -gdwarf-5")]
    [InlineData("g++ -gdwarf-5 -gdwarf64")]
    [InlineData("g++ -g -flto")]
    [InlineData("g++ -g -ffunction-sections -Wl,--gc-sections")]
    [InlineData("g++ -gdwarf-4 -gsplit-dwarf")]
    [InlineData("clang++ -gdwarf-2")]
    [InlineData("clang++ -gdwarf-4")]
    [InlineData("clang++ -gdwarf-5 -ffunction-sections")]
    public void Frames_are_those_of_llvm_symbolizer(string compiler)
    {
        BinaryFile file = Open(Build(compiler));
        AssertFrames(file, "a.out", CodeOf(file));
    }

    [Theory]
    [InlineData("", "objcopy --compress-debug-sections=zlib a.out")]
    [InlineData("", "objcopy --compress-debug-sections=zlib-gnu a.out")]
    [InlineData("", "objcopy --compress-debug-sections=zstd a.out")]
    [InlineData("", $"{Separate}; {Link}")]
    [InlineData("-Wl,--build-id=none", $"{Separate}; {Link}; mkdir .debug; mv a.debug .debug; cp original a.debug")]
    [InlineData("-Wl,--build-id=0xabcdef01", $"{Separate}; install -D a.debug root/.build-id/ab/cdef01.debug")]
    [InlineData("", "cp a.out twin; dwz -m shared a.out twin")]
    public void Packed_and_moved_information_reads_as_the_original(string flags, string script)
    {
        Shell($"cp '{Repository.Program("symbols/sample.cpp")}' .; g++ -g -O2 {flags} sample.cpp; cp a.out original");
        Shell(script);
        BinaryFile file = Open(Scratch["a.out"]);
        file.DebugRoot = Scratch["root"];
        AssertFrames(file, "original", CodeOf(file));
    }

    [Theory]
    [InlineData("g++ -gdwarf-5")]
    [InlineData("clang++ -gdwarf-4")]
    [InlineData("clang++ -gdwarf-5")]
    public void Split_information_reads_as_the_unsplit(string compiler)
    {
        File.Move(Build(compiler), Scratch["unsplit"]);
        BinaryFile file = Open(Build($"{compiler} -gsplit-dwarf"));
        Assert.NotEmpty(Scratch.Files("*.dwo"));
        AssertFrames(file, "unsplit", CodeOf(file));
    }

    [Theory]
    [InlineData("clang++ -gdwarf-4", "llvm-dwp")]
    [InlineData("clang++ -gdwarf-5", "llvm-dwp")]
    [InlineData("g++ -gdwarf-4", "dwp")]
    public void Packaged_information_reads_as_the_unsplit(string compiler, string packer)
    {
        // The sample is the second unit, so that its part of each section does not start at zero.
        Shell("echo 'long first(long n) { return n * n; }' >first.cpp");
        File.Move(Build($"{compiler} first.cpp"), Scratch["unsplit"]);
        Build($"{compiler} -gsplit-dwarf first.cpp");
        Shell($"{packer} -e a.out -o a.out.dwp; rm *.dwo; ln -s a.out link");

        BinaryFile file = Open(Scratch["link"]);

        AssertFrames(file, "unsplit", CodeOf(file));
    }

    [Fact]
    public void The_C_library_is_read_from_its_debug_package_by_many_threads()
    {
        BinaryFile file = Open(LibC);
        ulong[] addresses = [.. file.Functions.Where(f => f.Size > 200).Select(f => f.Address + (f.Size / 2))];
        AssertFrames(file, LibC, addresses);
    }

    [Fact]
    public void The_line_table_holds_every_address_that_has_a_line()
    {
        BinaryFile file = Open(Build("g++ -g -ffunction-sections -Wl,--gc-sections"));
        ulong[] code = CodeOf(file);
        var expected = code.Zip(Symbolize("a.out", code), (address, frames) => (address, frames[0].Line))
            .Where(pair => pair.Line.Line > 0);
        var listed = file.Lines
            .SelectMany(run => code.Where(a => a >= run.Start && a < run.End), (run, a) => (a, run.Line));
        Assert.Equal(expected, listed.OrderBy(pair => pair.a));
        Assert.All(expected, pair => Assert.Equal(pair.Line, file.LineAt(pair.address)));
        Assert.All(file.Lines, run => Assert.Contains(run.Start, code));
    }

    private static ulong[] CodeOf(BinaryFile file)
    {
        BinarySection text = file.Sections.Single(section => section.Name == ".text");
        return [.. Enumerable.Range(0, (int)text.Size).Select(offset => text.Address + (ulong)offset)];
    }

    // The oracle names the outermost frame after any one of the symbol's aliases.
    private static string Describe(IEnumerable<BinaryFrame> frames) => string.Join(" < ", frames
        .Where(frame => frame.IsInlined || frame.Line.Line > 0)
        .Select(frame => $"{(frame.IsInlined ? frame.Function : "")} {Describe(frame.Line)}"));

    private static string Describe(BinaryLine line) =>
        line.Line > 0 ? $"{Path.GetFileName(line.File)}:{line.Line}:{line.Column}" : "";

    private void AssertFrames(BinaryFile file, string oracleFile, ulong[] addresses)
    {
        BinaryFrame[][] expected = Symbolize(oracleFile, addresses);
        Assert.Contains(expected, frames => frames.Length > 2);
        string[] actual = [.. addresses.AsParallel().AsOrdered().Select(address => Describe(file.FramesAt(address)))];
        for (int i = 0; i < addresses.Length; i++)
        {
            Assert.Equal($"{addresses[i]:x} {Describe(expected[i])}", $"{addresses[i]:x} {actual[i]}");
        }
    }

    private BinaryFrame[][] Symbolize(string path, ulong[] addresses)
    {
        File.WriteAllLines(Scratch["addresses"], addresses.Select(address => $"0x{address:x}"));
        return [.. Lines($"llvm-symbolizer --no-demangle --output-style=JSON -e {path} < addresses").Select(Parse)];

        static BinaryFrame[] Parse(string answer)
        {
            JsonElement frames = JsonElement.Parse(answer).GetProperty("Symbol");
            return [.. frames.EnumerateArray().Select((frame, i) => new BinaryFrame(
                frame.GetProperty("FunctionName").GetString()!,
                new BinaryLine(
                    frame.GetProperty("FileName").GetString()!,
                    frame.GetProperty("Line").GetInt32(),
                    frame.GetProperty("Column").GetInt32()),
                IsInlined: i < frames.GetArrayLength() - 1))];
        }
    }
}

using System.Text;
using Bodkin.CommandLine;
using Bodkin.Host;
using Bodkin.Linux;
using Bodkin.Loading;
using Bodkin.Processes;
using CsCheck;

namespace Bodkin.UnitTests;

/// <summary>Fuzzes the small parsers of the engine.</summary>
public sealed class ParserTests
{
    private static readonly Gen<OsString> AnyBytes = Gen.Byte[1, 255].Array[0, 40].Select(b => OsString.FromBytes(b));

    [Fact]
    public void A_script_header_gives_back_what_it_was_made_of()
    {
        var blanks = Gen.Char[" \t"].Array[0, 3].Select(c => new string(c));
        var word = Gen.Char["/ab-\r#\u00e9"].Array[1, 30].Select(c => new string(c));
        Seeded.Check(Gen.Select(blanks, word, word.Array[0, 3], blanks, Gen.OneOfConst("", "\n", "\nrest")), parts =>
        {
            var (before, interpreter, words, after, rest) = parts;
            var argument = string.Join(' ', words);
            var script = $"#!{before}{interpreter} {argument}{after}{rest}";

            var header = ScriptHeader.Parse(Encoding.Latin1.GetBytes(script));

            Assert.Equal(new ScriptHeader(new OsString(interpreter), new OsString(argument)), header);
        });
    }

    [Fact]
    public void Any_script_header_names_a_whole_word_of_its_first_line_or_is_refused()
    {
        var runs = Gen.Select(Gen.OneOfConst(' ', '\t', '\n', '\0', 'x', '/'), Gen.OneOfConst(1, 2, 126, 253, 254));
        Seeded.Check(runs.Array[0, 5], parts =>
        {
            var text = string.Concat(parts.Select(part => new string(part.Item1, part.Item2)));
            var firstWord = text.Split('\n', '\0')[0].Trim(' ', '\t').Split(' ', '\t')[0];

            var header = ScriptHeader.Parse(Encoding.Latin1.GetBytes($"#!{text}"));

            var isComplete = firstWord != "" && text.IndexOf(firstWord, StringComparison.Ordinal) + firstWord.Length
                < ScriptHeader.MaxLength - ScriptHeader.Magic.Length;
            Assert.Equal(isComplete ? firstWord : null, header?.Interpreter.Raw);
        });
    }

    [Fact]
    public void Any_command_line_gives_the_program_after_its_first_separator_or_a_usage_error()
    {
        var known = Gen.OneOfConst("--", "-o", "-o=", "--n", "--n=0x10", "--n=0x", "7", "--flag", "--flag=", "");
        Seeded.Check(Gen.OneOf(known.Select(word => new OsString(word)), AnyBytes).Array[0, 6], words =>
        {
            var arguments = new ToolArguments(words);
            arguments.Output("");
            arguments.Parsed<int>("--n", "");
            arguments.Flag("--flag", "");

            if (Record.Exception(() => arguments.Check("tool")) is { } problem)
            {
                Assert.Equal(FailureStatus.Usage, Assert.IsType<FailureException>(problem).Status);
                Assert.DoesNotContain(problem.Message, char.IsControl);
            }
            else
            {
                Assert.Equal(words.SkipWhile(word => word.Raw != "--").Skip(1), arguments.Program);
            }
        });
    }

    [Fact]
    public void A_handover_survives_the_command_line_and_a_cut_one_is_refused()
    {
        var limits = Gen.Select(Gen.ULong, Gen.ULong, (soft, hard) => new ResourceLimit(soft, hard));
        var handovers = Gen.Select(
            Gen.Int,
            AnyBytes,
            AnyBytes,
            AnyBytes,
            Gen.Int,
            Gen.Bool,
            limits.Array[GuestLimits.Count],
            (file, name, command, folder, errors, isFirst, all) =>
                new Handover(file, name, command, folder, errors, ~errors, ~file, isFirst, all));
        Seeded.Check(Gen.Select(handovers, Gen.Int[1, 60]), sample =>
        {
            var (sent, cut) = sample;

            var received = Handover.Parse(sent.ToString());

            Assert.Equal(sent.Limits, received.Limits);
            Assert.Equal(sent, received with { Limits = sent.Limits });
            Assert.Throws<FailureException>(() => Handover.Parse(sent.ToString()[..^cut]));
        });
    }
}

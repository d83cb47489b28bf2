using System.Text;
using System.Text.RegularExpressions;

namespace Bodkin.Tests.Support;

/// <summary>What a finished command did. Every failed expectation shows the command and both streams.</summary>
internal sealed record Outcome(Command Command, int ProcessId, Ending Ending, byte[] OutputBytes, byte[] ErrorBytes)
{
    private const int ShownCharacters = 4000;

    public string Output => Encoding.UTF8.GetString(OutputBytes);

    public string Error => Encoding.UTF8.GetString(ErrorBytes);

    public string[] OutputLines => Output.Split('\n', StringSplitOptions.RemoveEmptyEntries);

    public Outcome Expect(bool condition, string expectation)
    {
        if (!condition)
        {
            Assert.Fail($"Expected {expectation}.\n{this}");
        }

        return this;
    }

    public Outcome Expect(Ending ending) => Expect(Ending == ending, ending.ToString());

    public Outcome ExpectSuccess() => Expect(Ending.Success);

    public Outcome ExpectOutput(string output) => Expect(Output == output, $"the output:\n{Shorten(output)}");

    public Outcome ExpectSameAs(Outcome native) =>
        Expect(native.Ending)
            .Expect(OutputBytes.SequenceEqual(native.OutputBytes), $"the native output:\n{Shorten(native.Output)}")
            .Expect(ErrorBytes.SequenceEqual(native.ErrorBytes), $"the native errors:\n{Shorten(native.Error)}");

    /// <summary>Bodkin failed with one line on stderr, which matches each of the case-insensitive patterns.</summary>
    public Outcome ExpectError(int status, params string[] patterns)
    {
        Expect(Ending.Exit(status));
        ExpectErrorMatch(@"\Abodkin: [^\r\n]+\n\z");
        foreach (var pattern in patterns)
        {
            ExpectErrorMatch($"(?i){pattern}");
        }

        return this;
    }

    public Outcome ExpectErrorMatch(string pattern) =>
        Expect(Regex.IsMatch(Error, pattern), $"stderr to match {pattern}");

    public override string ToString() =>
        $"$ {Shorten(Command.ToString())}\nended with {Ending}\n"
        + $"--- stdout\n{Shorten(Output)}\n--- stderr\n{Shorten(Error)}";

    private static string Shorten(string text) =>
        text.Length <= ShownCharacters ? text : $"{text[..(ShownCharacters / 2)]}[...]{text[^(ShownCharacters / 2)..]}";
}

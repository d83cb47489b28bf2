using System.Text;
using System.Text.RegularExpressions;

namespace Bodkin.Tests.Support;

/// <summary>
/// What a finished command did. Every failed expectation shows the command and both streams. What a test does not check
/// is left to <see cref="DefaultChecksAttribute"/>.
/// </summary>
internal sealed class Outcome(Command command, int processId, Ending ending, byte[] outputBytes, byte[] errorBytes)
{
    private const int ShownCharacters = 4000;

    public Command Command => command;

    public int ProcessId => processId;

    public Ending Ending => ending;

    public bool IsEndingChecked { get; private set; }

    /// <summary>Whether the test has read the output.</summary>
    public bool IsOutputChecked { get; private set; }

    public byte[] OutputBytes
    {
        get
        {
            IsOutputChecked = true;
            return outputBytes;
        }
    }

    public byte[] ErrorBytes => errorBytes;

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

    public Outcome Expect(Ending expected)
    {
        IsEndingChecked = true;
        return Expect(Ending == expected, expected.ToString());
    }

    /// <summary>For a program that is cut short, or that cannot be run natively.</summary>
    public Outcome IgnoreOutput()
    {
        IsOutputChecked = true;
        return this;
    }

    public Outcome ExpectSuccess() => Expect(Ending.Success);

    public Outcome ExpectOutput(string output) => Expect(Output == output, $"the output:\n{Shorten(output)}");

    public Outcome ExpectSameAs(Outcome native) =>
        Expect(native.Ending)
            .Expect(OutputBytes.SequenceEqual(native.OutputBytes), $"the native output:\n{Shorten(native.Output)}")
            .Expect(ErrorBytes.SequenceEqual(native.ErrorBytes), $"the native errors:\n{Shorten(native.Error)}");

    /// <summary>Bodkin failed with one line on stderr, which matches each of the case-insensitive patterns.</summary>
    public Outcome ExpectError(int status, params string[] patterns)
    {
        Expect(Ending.Exit(status)).IgnoreOutput();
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
        + $"--- stdout\n{Shorten(Encoding.UTF8.GetString(outputBytes))}\n--- stderr\n{Shorten(Error)}";

    private static string Shorten(string text) =>
        text.Length <= ShownCharacters ? text : $"{text[..(ShownCharacters / 2)]}[...]{text[^(ShownCharacters / 2)..]}";
}

using System.Collections.Concurrent;
using System.Reflection;
using System.Text.RegularExpressions;
using Xunit.v3;

[assembly: Bodkin.Tests.Support.DefaultChecks]

namespace Bodkin.Tests.Support;

/// <summary>
/// When a test is over, checks whatever it has left unchecked of the commands that it ran. A program under a tool must
/// have ended and printed as it does natively, without a crash. Any other command must have succeeded.
/// </summary>
[AttributeUsage(AttributeTargets.Assembly)]
internal sealed class DefaultChecksAttribute : BeforeAfterTestAttribute
{
    private static readonly string[] Tools = ["bodkin", "bodkin-api-tools", "bodkin-test-tools"];

    private static readonly ConcurrentDictionary<string, ConcurrentQueue<Outcome>> OutcomesByTest = new();

    public static void Add(Outcome outcome)
    {
        if (TestContext.Current is { Test: { } test, TestStatus: not TestEngineStatus.CleaningUp })
        {
            OutcomesByTest.GetOrAdd(test.UniqueID, _ => []).Enqueue(outcome);
        }
    }

    public static void Check(Outcome outcome)
    {
        var lacksOutput = !outcome.IsOutputChecked && outcome.Ending.Signal == Signal.None;
        if (outcome.IsEndingChecked && !lacksOutput)
        {
            return;
        }

        var command = WithoutTool(outcome.Command);
        var native = command is not null && Directory.Exists(command.Folder) ? RunForComparison(command) : null;
        if (!outcome.IsEndingChecked)
        {
            outcome.Expect(Ending.Exit(native?.Ending.Status ?? 0)).Expect(native?.Ending ?? Ending.Success);
        }

        if (lacksOutput && command is not null)
        {
            // Once its folder is gone a program cannot be run again, so it may have printed nothing.
            var expected = native?.Output ?? "";
            outcome.Expect(
                outcome.Output == expected || (native is not null && DiffersOnlyAsNatively(outcome, native)),
                $"the native output:\n{expected}");
        }
    }

    public override void After(MethodInfo methodUnderTest, IXunitTest test)
    {
        if (OutcomesByTest.TryGetValue(test.UniqueID, out var outcomes))
        {
            try
            {
                if (TestContext.Current.TestState?.Result is not (TestResult.Failed or TestResult.Skipped))
                {
                    Array.ForEach(outcomes.ToArray(), Check);
                }
            }
            finally
            {
                OutcomesByTest.TryRemove(test.UniqueID, out _);
            }
        }
    }

    private static Outcome RunForComparison(Command command)
    {
        var outcome = command.Run();
        return outcome.Expect(outcome.Ending).IgnoreOutput();
    }

    /// <summary>Process ids and addresses differ between native runs too.</summary>
    private static bool DiffersOnlyAsNatively(Outcome outcome, Outcome native)
    {
        const string Number = "0x[0-9a-f]+|[0-9]+";
        return Regex.Replace(outcome.Output, Number, "0") == Regex.Replace(native.Output, Number, "0")
            && RunForComparison(native.Command).Output != native.Output;
    }

    /// <summary>
    /// Takes out the words from an executable of Bodkin's to "--". Null if there are none, or if the status and the
    /// output are gdb's.
    /// </summary>
    private static Command? WithoutTool(Command command)
    {
        var words = command.Words.ToList();
        var tool = words.FindIndex(word => Tools.Contains(Path.GetFileName(word)));
        var separator = tool < 0 || words.ElementAtOrDefault(tool + 1) == "gdb" ? -1 : words.IndexOf("--", tool);
        return separator < 0 ? null : command with { Words = [.. words[..tool], .. words[(separator + 1)..]] };
    }
}

using System.Reflection;
using System.Text;
using Xunit.v3;

[assembly: Bodkin.Tests.Support.TestLog.EachTest]

namespace Bodkin.Tests.Support;

/// <summary>A log for each project, which says what was running even if the machine has gone down.</summary>
internal static class TestLog
{
    public static readonly string FileName = Path.Combine(
        Environment.GetEnvironmentVariable("BODKIN_TESTS_LOGS") ?? AppContext.BaseDirectory,
        $"{typeof(TestLog).Assembly.GetName().Name}.log");

    private static readonly Lock Writing = new();
    private static readonly FileStream Log = new(FileName, FileMode.Append, FileAccess.Write, FileShare.ReadWrite);

    /// <summary>Fixtures and constructors run before a test's start is logged, so their commands are too.</summary>
    public static void NoteIfPreparing(string command)
    {
        var context = TestContext.Current;
        if (context.TestStatus is null or TestEngineStatus.Initializing)
        {
            Write("prepare", $"{context.Test?.TestDisplayName ?? "a fixture"}: {command}", toDisk: true);
        }
    }

    private static void Write(string what, string text, bool toDisk)
    {
        var line = Encoding.UTF8.GetBytes($"{DateTime.UtcNow:HH:mm:ss.fff} {what} {text.ReplaceLineEndings(" ")}\n");
        lock (Writing)
        {
            Log.Write(line);
            Log.Flush(toDisk);
        }
    }

    [AttributeUsage(AttributeTargets.Assembly)]
    internal sealed class EachTestAttribute : BeforeAfterTestAttribute
    {
        public override void Before(MethodInfo methodUnderTest, IXunitTest test) =>
            Write("start", test.TestDisplayName, toDisk: true);

        public override void After(MethodInfo methodUnderTest, IXunitTest test) =>
            Write("end", test.TestDisplayName, toDisk: false);
    }
}

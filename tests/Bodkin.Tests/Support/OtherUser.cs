namespace Bodkin.Tests.Support;

/// <summary>A second user, whom a test can act as if root has started the run.</summary>
internal static class OtherUser
{
    public const int Id = 65533;

    /// <summary>The words that run a command with that effective id, or null. See scripts/containment.</summary>
    public static string[]? Prefix =>
        Environment.IsPrivilegedProcess ? ["setpriv", $"--reuid={Id}", $"--regid={Id}", "--clear-groups"]
        : Environment.GetEnvironmentVariable("BODKIN_TESTS_AS_OTHER_USER") is { } program ? [program]
        : null;
}

using System.Diagnostics.CodeAnalysis;
using System.Text;

namespace Bodkin.Host;

/// <summary>The exit statuses that are Bodkin's own. They follow those of <c>env</c> and the shell.</summary>
internal enum FailureStatus
{
    Usage = 2,
    Internal = 125,
    CannotExecute = 126,
    NotFound = 127,
}

/// <summary>A failure that is understood, and whose message tells the user all there is to know.</summary>
internal sealed class FailureException(string message, FailureStatus status = FailureStatus.Internal)
    : Exception(message)
{
    public FailureStatus Status => status;
}

/// <summary>Bodkin's own messages, and its ways of giving up.</summary>
internal static unsafe class Failure
{
    /// <summary>
    /// A copy of standard error as it was at the start, since the program may close or redirect its own.
    /// </summary>
    public static EngineFile? StandardError { get; set; }

    /// <summary>Set once an injected engine has taken over the process's threads.</summary>
    public static bool HasTakenOver { get; set; }

    /// <summary>Takes back what an injected engine has done, if it fails before <see cref="HasTakenOver"/>.</summary>
    public static Action? Undo { get; set; }

    // True until the takeover: a failure then ends the engine's one thread, not the process.
    private static bool IsInjected => Bootstrap.InjectionArguments != 0 && !HasTakenOver;

    public static void Say(string line)
    {
        using var lifted = new LiftedLimit(Resource.FileSize);
        Files.WriteAll(StandardError?.Descriptor ?? Files.StandardError, Encoding.UTF8.GetBytes($"bodkin: {line}\n"));
    }

    [DoesNotReturn]
    public static void Exit(string message, FailureStatus status = FailureStatus.Internal)
    {
        Kernel.SetSignalMask(SignalSet.All);
        Say(message);
        if (IsInjected)
        {
            Undo?.Invoke();
        }

        ExitProcess((int)status);
    }

    /// <summary>Writes a line, unless <see cref="IsInjected"/>, and exits. This is <see cref="Bare"/>.</summary>
    [DoesNotReturn]
    public static void ExitBare(ReadOnlySpan<byte> line)
    {
        fixed (byte* start = line)
        {
            _ = Bare.Call(SystemCall.Write, Files.StandardError, (ulong)start, IsInjected ? 0 : (ulong)line.Length);
        }

        ExitProcess((int)FailureStatus.Internal);
    }

    /// <summary>This is <see cref="Bare"/>.</summary>
    [DoesNotReturn]
    public static void ExitProcess(int status)
    {
        while (true)
        {
            _ = Bare.Call(IsInjected ? SystemCall.Exit : SystemCall.ExitGroup, (ulong)status);
        }
    }
}

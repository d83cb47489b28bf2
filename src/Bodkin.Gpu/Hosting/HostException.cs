using System.Diagnostics.CodeAnalysis;
using Bodkin.Linux;

namespace Bodkin.Gpu.Hosting;

/// <summary>Ends the tool with one line on standard error.</summary>
internal sealed class HostException(string message, int status = HostException.Failure) : Exception(message)
{
    public const int Usage = 2, Failure = 125, NotExecutable = 126, NotFound = 127;

    public static string OneLine(string text) => string.Concat(text.Select(next => char.IsControl(next) ? ' ' : next));

    public static void Say(string message) => StandardStream.Error.Print($"bodkin: {OneLine(message)}\n");

    [DoesNotReturn]
    public void Exit()
    {
        Say(Message);
        Environment.Exit(status);
    }
}

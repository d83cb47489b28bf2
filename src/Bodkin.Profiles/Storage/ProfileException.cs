using System.Runtime.InteropServices;

namespace Bodkin.Profiles;

/// <summary>A profile cannot be read, saved, merged or reported as asked.</summary>
/// <param name="message">One line that names the cause.</param>
public sealed class ProfileException(string message) : IOException(message)
{
    /// <summary>Gives any failure of input or output in some work the form <c>FAILURE: reason</c>.</summary>
    internal static T While<T>(string failure, Func<T> work)
    {
        try
        {
            return work();
        }
        catch (Exception problem) when (problem is IOException or UnauthorizedAccessException)
        {
            throw new ProfileException($"{failure}: {Reason(problem)}");
        }
    }

    // .NET's own messages repeat the path.
    private static string Reason(Exception problem) => problem switch
    {
        ProfileException => problem.Message,
        FileNotFoundException or DirectoryNotFoundException => "No such file or directory",
        UnauthorizedAccessException => "Permission denied",
        { HResult: > 0 } => Marshal.GetPInvokeErrorMessage(problem.HResult),
        _ => problem.Message.Escaped(),
    };
}

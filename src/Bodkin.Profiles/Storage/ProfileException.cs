namespace Bodkin.Profiles;

/// <summary>A profile cannot be read, saved, merged or reported as asked.</summary>
/// <param name="message">One line that names the cause.</param>
public sealed class ProfileException(string message) : IOException(message);

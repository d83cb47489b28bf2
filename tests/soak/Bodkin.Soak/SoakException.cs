namespace Bodkin.Soak;

/// <summary>A problem that the user can fix, reported as one line.</summary>
internal sealed class SoakException(string message) : Exception(message);

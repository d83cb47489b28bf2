namespace Bodkin.Bench;

/// <summary>A problem that the user can fix, reported as one line.</summary>
internal sealed class BenchException(string message) : Exception(message);

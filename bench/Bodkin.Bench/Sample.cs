namespace Bodkin.Bench;

/// <summary>One measurement of a workload under an engine.</summary>
/// <param name="Time">CPU time or, in the threads set, the wall-clock time with one thread.</param>
/// <param name="TwoThreadTime">In the threads set, the wall-clock time with two threads.</param>
internal sealed record Sample(TimeSpan Time, double PeakMebibytes, TimeSpan TwoThreadTime = default);

namespace Bodkin.Soak;

/// <summary>How a case ended, from best to worst.</summary>
internal enum Outcome
{
    Passed,
    Skipped,
    Missing,
    Failed,
}

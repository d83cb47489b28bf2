namespace Bodkin.Bench;

/// <summary>Workloads that are measured the same way and averaged together.</summary>
internal sealed record WorkloadSet(string Name)
{
    public static WorkloadSet Long { get; } = new("long");

    /// <summary>Commands so short that a sample is the mean of many runs.</summary>
    public static WorkloadSet StartUp { get; } = new("start-up");

    public static WorkloadSet Jit { get; } = new("jit");

    /// <summary>Commands that take a thread count as their last argument, and are timed by the wall clock.</summary>
    public static WorkloadSet Threads { get; } = new("threads");

    public static WorkloadSet Named(string name) =>
        Array.Find([Long, StartUp, Jit, Threads], set => set.Name == name)
        ?? throw new BenchException($"unknown set '{name}' in bench/list.tsv");
}

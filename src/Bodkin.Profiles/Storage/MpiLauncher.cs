using System.Globalization;
using Bodkin.Linux;

namespace Bodkin.Profiles;

/// <summary>What an MPI launcher has told this process through its environment.</summary>
public static class MpiLauncher
{
    /// <summary>The process's rank under Open MPI, MPICH, Intel MPI, MVAPICH or srun; otherwise null.</summary>
    public static int? Rank => Number("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "MV2_COMM_WORLD_RANK")
        ?? (IsSlurmStep ? Number("SLURM_PROCID") : null);

    internal static int? Size =>
        Number("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS");

    // Environment.ProcessId is cached, and so is the parent's in a forked child.
    internal static int ProcessId => Kernel.ProcessId;

    // A batch script has SLURM_PROCID too, though it is no rank.
    private static bool IsSlurmStep => Number("SLURM_STEP_NUM_TASKS") > 1;

    private static int? Number(params string[] variables) => variables
        .Select(Environment.GetEnvironmentVariable)
        .Select(text => int.TryParse(text, NumberStyles.None, null, out int number) ? number : (int?)null)
        .FirstOrDefault(number => number is not null);
}

using System.Diagnostics;

namespace Bodkin.Soak;

/// <summary>One finished run of a job, native or translated.</summary>
internal sealed record JobRun(Dictionary<string, Outcome> Outcomes, int Status, string Log)
{
    private const int TimedOutStatus = 124;

    public string Ending => Status == TimedOutStatus ? "timed out" : $"status {Status}";

    /// <summary>Runs the job after the words of <paramref name="prefix"/>, and keeps its log and results.</summary>
    public static async Task<JobRun> RunAsync(IJob job, string mode, string[] prefix)
    {
        string folder = Path.Join("artifacts/soak", job.Suite, job.Name, mode);
        if (Directory.Exists(folder))
        {
            Directory.Delete(folder, recursive: true);
        }

        Directory.CreateDirectory(folder);
        string log = $"{folder}.log";
        string[] arguments =
        [
            "-c", "log=$1; shift; exec \"$@\" &>\"$log\"", "bash", Path.GetFullPath(log),
            Path.GetFullPath("scripts/contain.sh"), "--no-network", "--seconds", $"{job.TimeLimit.TotalSeconds}",
            .. prefix, .. job.Command,
        ];

        using var process = Process.Start(new ProcessStartInfo("/bin/bash", arguments) { WorkingDirectory = folder })!;
        await process.WaitForExitAsync();
        return new JobRun(job.ReadOutcomes(folder, process.ExitCode), process.ExitCode, log);
    }
}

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
        string[] arguments = [$"{job.TimeLimit.TotalSeconds}", Path.GetFullPath(log), .. prefix, .. job.Command];

        // CPython names its temporary folder after its pid, which is the same in every new namespace. The folder is
        // not under artifacts/ because the paths of Unix sockets must be short.
        var temporary = Directory.CreateTempSubdirectory("soak-");
        try
        {
            using var process = Process.Start(new ProcessStartInfo(Path.GetFullPath("tests/soak/isolate.sh"), arguments)
            {
                WorkingDirectory = folder,
                Environment = { ["TMPDIR"] = temporary.FullName },
            })!;
            await process.WaitForExitAsync();
            return new JobRun(job.ReadOutcomes(folder, process.ExitCode), process.ExitCode, log);
        }
        finally
        {
            temporary.Delete(recursive: true);
        }
    }
}

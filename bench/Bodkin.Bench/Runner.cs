using System.Globalization;
using System.Security.Cryptography;

namespace Bodkin.Bench;

/// <summary>Measures the workloads. The engines take turns, so that a slow spell of the machine hits all.</summary>
internal sealed class Runner(Options options, Results results)
{
    private const string PeakFile = "peak.txt";
    private const int LeastStartUpRuns = 5;
    private static readonly TimeSpan LeastStartUpCpu = TimeSpan.FromMilliseconds(300);

    // A child's peak includes the memory that it had before exec, which for a child of ours is the .NET runtime's.
    // GNU time is a small parent.
    private static readonly string[] PeakMeter = ["/usr/bin/time", "--format=%M", $"--output={PeakFile}"];

    private readonly Dictionary<Workload, byte[]> nativeOutputs = [];

    public void Run()
    {
        for (int round = 1; round <= options.Rounds; round++)
        {
            foreach (var workload in options.Workloads)
            {
                Console.Error.Write($"Round {round} of {options.Rounds}, {workload.Name}:");
                foreach (var engine in options.Engines.Where(engine => !results.HasFailed(workload, engine)))
                {
                    Record(workload, engine);
                }

                Console.Error.WriteLine();
            }
        }
    }

    /// <summary>Searches PATH here, since QEMU does not, and the search should not be timed.</summary>
    private static string[] Locate(string[] command)
    {
        if (command is not [var program, .. var arguments] || program.Contains('/'))
        {
            return command;
        }

        string path = (Environment.GetEnvironmentVariable("PATH") ?? "").Split(':')
            .Select(folder => Path.Join(folder, program))
            .FirstOrDefault(File.Exists) ?? throw new BenchException($"{program} is not on PATH");
        return [path, .. arguments];
    }

    private static double ReadPeakMebibytes() =>
        double.Parse(File.ReadAllText(PeakFile), CultureInfo.InvariantCulture) / 1024;

    private void Record(Workload workload, Engine engine)
    {
        try
        {
            var sample = Measure(workload, [.. Locate(engine.Prefix), .. Locate(workload.Command)]);
            results.Add(workload, engine, sample);
            Console.Error.Write($" {engine.Name} {Report.Format(sample.Time)};");
        }
        catch (BenchException error)
        {
            results.Fail(workload, engine, error.Message);
            Console.Error.Write($" {engine.Name} failed;");
        }
    }

    private Sample Measure(Workload workload, string[] command)
    {
        if (workload.Set == WorkloadSet.Threads)
        {
            var oneThread = RunChecked(workload, [.. PeakMeter, .. command, "1"]);
            var twoThreads = RunChecked(workload, [.. PeakMeter, .. command, "2"]);
            return new Sample(oneThread.Wall, ReadPeakMebibytes(), twoThreads.Wall);
        }

        var execution = RunChecked(workload, [.. PeakMeter, .. command]);
        var cpu = workload.Set == WorkloadSet.StartUp ? MeanCpu(workload, command) : execution.Cpu;
        return new Sample(cpu, ReadPeakMebibytes());
    }

    /// <summary>Repeats a short command, without the peak meter, which would cost as much as the command.</summary>
    private TimeSpan MeanCpu(Workload workload, string[] command)
    {
        var total = TimeSpan.Zero;
        int runs = 0;
        for (; runs < LeastStartUpRuns || total < LeastStartUpCpu; runs++)
        {
            total += RunChecked(workload, command).Cpu;
        }

        return total / runs;
    }

    private Execution RunChecked(Workload workload, string[] command)
    {
        var execution = Execution.Run(command);
        if (execution.TimedOut)
        {
            throw new BenchException($"still running after {Report.Format(Execution.TimeLimit)}");
        }

        if (execution.Status != 0)
        {
            string? message = File.ReadLines(Execution.ErrorFile).FirstOrDefault();
            throw new BenchException($"status {execution.Status}, {message ?? "with no message"}");
        }

        using var output = File.OpenRead(Execution.OutputFile);
        byte[] digest = SHA256.HashData(output);

        // A workload's first run is the native one.
        nativeOutputs.TryAdd(workload, digest);
        return digest.SequenceEqual(nativeOutputs[workload])
            ? execution
            : throw new BenchException("the output differs from the first native run's");
    }
}

using System.Security.Cryptography;

namespace Bodkin.Bench;

/// <summary>Measures the workloads. The engines take turns, so that a slow spell of the machine hits all.</summary>
internal sealed class Runner(Options options, Results results)
{
    private const int LeastStartUpRuns = 5;
    private static readonly TimeSpan LeastStartUpCpu = TimeSpan.FromMilliseconds(300);

    private readonly Dictionary<Workload, byte[]> nativeOutputs = [];

    public void Run()
    {
        foreach (var engine in options.Engines.Where(engine => engine.IsUsersTool && options.Workloads.Count > 0))
        {
            Compile(engine);
        }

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

    /// <summary>A user's tool is compiled on its first run, which is not to be timed.</summary>
    private void Compile(Engine engine)
    {
        Console.Error.WriteLine($"Compiling the tool of {engine.Name}");
        try
        {
            Execution.Run([.. engine.Prefix, "/bin/true"]).ExpectSuccess();
        }
        catch (BenchException error)
        {
            foreach (var workload in options.Workloads)
            {
                results.Fail(workload, engine, error.Message);
            }
        }
    }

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
            var oneThread = RunChecked(workload, [.. PeakMeter.Prefix, .. command, "1"]);
            var twoThreads = RunChecked(workload, [.. PeakMeter.Prefix, .. command, "2"]);
            return new Sample(oneThread.Wall, PeakMeter.ReadMebibytes(), twoThreads.Wall);
        }

        var execution = RunChecked(workload, [.. PeakMeter.Prefix, .. command]);
        var cpu = workload.Set == WorkloadSet.StartUp ? MeanCpu(workload, command) : execution.Cpu;
        return new Sample(cpu, PeakMeter.ReadMebibytes());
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
        var execution = Execution.Run(command).ExpectSuccess();
        using var output = File.OpenRead(Execution.OutputFile);
        byte[] digest = SHA256.HashData(output);

        // A workload's first run is the native one.
        nativeOutputs.TryAdd(workload, digest);
        return digest.SequenceEqual(nativeOutputs[workload])
            ? execution
            : throw new BenchException("the output differs from the first native run's");
    }
}

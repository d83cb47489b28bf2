using System.Security.Cryptography;

namespace Bodkin.Bench;

/// <summary>The time and the peak memory, in MiB, of one run.</summary>
internal readonly record struct Cost(TimeSpan Cpu, double Peak)
{
    public string[] Cells => [Report.Format(Cpu), $"{Peak:F0}"];

    /// <summary>The best run of each command. They take turns, and all must write what the first does.</summary>
    public static Cost[] Compare(params (string[] Command, int Rounds)[] commands)
    {
        var best = new Cost[commands.Length];
        byte[]? expected = null;
        for (int round = 0; round < commands.Max(command => command.Rounds); round++)
        {
            foreach (int i in Enumerable.Range(0, commands.Length).Where(i => round < commands[i].Rounds))
            {
                TimeSpan cpu = Execution.Run([.. PeakMeter.Prefix, .. commands[i].Command]).ExpectSuccess().Cpu;
                byte[] output = SHA256.HashData(File.ReadAllBytes(Execution.OutputFile));
                if (!output.SequenceEqual(expected ??= output))
                {
                    throw new BenchException(
                        $"the output of {string.Join(' ', commands[i].Command)} is not the native");
                }

                best[i] = round == 0 || cpu < best[i].Cpu ? new Cost(cpu, PeakMeter.ReadMebibytes()) : best[i];
            }
        }

        return best;
    }
}

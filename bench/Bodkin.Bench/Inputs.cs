using System.Diagnostics;

namespace Bodkin.Bench;

/// <summary>The folder in which the workloads run.</summary>
internal static class Inputs
{
    public const string Folder = "artifacts/bench";
    private const string Generator = "bench/make.sh";
    private const string Stamp = $"{Folder}/inputs.stamp";

    /// <summary>Generates the inputs, unless they are newer than all that they are made from.</summary>
    public static void Prepare()
    {
        var changed = Directory.GetFiles("bench/programs").Append(Generator).Max(File.GetLastWriteTimeUtc);
        if (File.GetLastWriteTimeUtc(Stamp) > changed)
        {
            return;
        }

        Console.Error.WriteLine($"Generating the inputs in {Folder}");
        using var generator = Process.Start(Generator, [Folder]);
        generator.WaitForExit();
        if (generator.ExitCode != 0)
        {
            throw new BenchException($"{Generator} failed with status {generator.ExitCode}");
        }

        File.WriteAllText(Stamp, "");
    }
}

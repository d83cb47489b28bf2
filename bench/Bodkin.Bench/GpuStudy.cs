using System.Globalization;

namespace Bodkin.Bench;

/// <summary>What instrumenting costs kernels on PoCL, in time on the device.</summary>
internal sealed class GpuStudy : IStudy
{
    private const string Program = "./kernels";

    private static readonly string[] Tools = ["blockcount", "boundscheck"];
    private static readonly string[] OnPocl = ["/usr/bin/env", "OCL_ICD_VENDORS=/etc/OpenCL/vendors/pocl.icd"];

    public string Name => "gpu";

    public void Run(Options options, TextWriter report)
    {
        string source = Path.GetFullPath("../../bench/programs/kernels.c");
        Execution.Run(["/usr/bin/gcc", "-O2", "-o", Program, source, "-lOpenCL"]).ExpectSuccess();
        var shortest = new OrderedDictionary<string, double[]>();
        for (int round = 0; round < options.Rounds; round++)
        {
            string[][] native = Measure([]);
            string[][][] columns = [native, .. Tools.Select(tool => Measure(options, tool, native))];
            foreach ((int column, string[][] lines) in columns.Index())
            {
                foreach (string[] line in lines)
                {
                    shortest.TryAdd(line[0], [.. Enumerable.Repeat(double.MaxValue, Tools.Length + 1)]);
                    ref double time = ref shortest[line[0]][column];
                    time = Math.Min(time, double.Parse(line[2], CultureInfo.InvariantCulture));
                }
            }
        }

        IEnumerable<string> means = Enumerable.Range(1, Tools.Length).Select(column =>
            $"{Math.Exp(shortest.Values.Average(times => Math.Log(times[column] / times[0]))):F2}");
        Table.Write(
            report,
            "OpenCL kernels on PoCL: time on the device, over native",
            ["Kernel", "native, ms", .. Tools],
            [
                .. shortest.Select(kernel => (string[])[
                    kernel.Key, $"{kernel.Value[0] / 1e6:F1}",
                    .. kernel.Value[1..].Select(time => $"{time / kernel.Value[0]:F2}")]),
                ["geometric mean", "", .. means],
            ]);
    }

    private static string[][] Measure(Options options, string tool, string[][] native)
    {
        string[][] lines = Measure([options.Bodkin, "gpu", tool, "-o", "gpu.out", "--"]);
        return !lines.Select(line => line[1]).SequenceEqual(native.Select(line => line[1]))
            ? throw new BenchException($"under gpu {tool}, kernels gave other results than natively")
            : File.ReadAllText("gpu.out").Contains("unchanged", StringComparison.Ordinal)
                ? throw new BenchException($"gpu {tool} left kernels uninstrumented; see gpu.out")
                : lines;
    }

    /// <summary>For each kernel: its name, the hash of its result, and its time.</summary>
    private static string[][] Measure(string[] prefix)
    {
        Execution.Run([.. OnPocl, .. prefix, Program]).ExpectSuccess();
        return [.. File.ReadLines(Execution.OutputFile).Select(line => line.Split(' '))];
    }
}

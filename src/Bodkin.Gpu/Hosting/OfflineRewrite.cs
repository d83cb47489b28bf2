using System.Globalization;
using System.Text.RegularExpressions;
using Bodkin.Gpu.Compiling;
using Bodkin.Gpu.Rewriting;
using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu.Hosting;

/// <summary><c>bodkin gpu rewrite</c>: instruments all the kernels of a module in a file.</summary>
internal static partial class OfflineRewrite
{
    /// <summary>Returns a line for each kernel, which says what its launches must now be given.</summary>
    public static List<string> Run(string input, string output, Callbacks callbacks)
    {
        byte[] bytes = Read(input);
        try
        {
            (Importer importer, List<Kernel> kernels) = Rewrite(bytes, callbacks);
            Write(output, Validated(importer, bytes));
            return kernels.ConvertAll(Describe);
        }
        catch (KernelException problem)
        {
            throw new HostException($"{input}: {problem.Message}");
        }
    }

    public static (Importer Importer, List<Kernel> Kernels) Rewrite(byte[] bytes, Callbacks callbacks)
    {
        SpirvModule module = ModuleReader.Read(bytes);
        var importer = new Importer(module, new ModuleBuilder(module), _ => null);
        List<Kernel> kernels = module.EntryPoints.ConvertAll(entry => new Kernel(entry.Name, module, entry));
        foreach (Kernel kernel in kernels)
        {
            KernelBuilder.Instrument(kernel, callbacks);
            if (callbacks.HasThrown)
            {
                Environment.Exit(HostException.Failure);
            }

            if (kernel.Plan.HasChanges)
            {
                KernelBuilder.Rewrite(kernel, importer);
            }
            else
            {
                KernelRewriter.Keep(kernel.Code.EntryPoint, importer);
            }
        }

        return kernels.Count > 0
            ? (importer, kernels)
            : throw KernelException.Malformed(bytes.Length / sizeof(uint), "the module ends without a kernel");
    }

    private static byte[] Validated(Importer importer, byte[] original)
    {
        try
        {
            return KernelBuilder.Validated(importer);
        }
        catch (KernelException problem) when (problem.Kind != ErrorKind.ToolMistake)
        {
            throw Locate(original) ?? problem;
        }
    }

    // Finds the word at fault. The validator's "line" is the number of an instruction, from one.
    private static KernelException? Locate(byte[] original)
    {
        try
        {
            Translation.Validate(original);
            return null;
        }
        catch (KernelException problem)
        {
            Match match = ValidatorErrorPattern().Match(problem.Message);
            int index = match.Success ? int.Parse(match.Groups[1].Value, CultureInfo.InvariantCulture) - 1 : -1;
            return KernelException.Malformed(
                Decoder.Split(original).Operations.ElementAtOrDefault(index)?.Offset ?? original.Length / sizeof(uint),
                match.Success ? match.Groups[2].Value : problem.Message);
        }
    }

    private static string Describe(Kernel kernel)
    {
        int first = kernel.Code.Parameters.Count;
        IEnumerable<string> traces = kernel.Profile.Traces.Select((trace, i) =>
            $"; argument {first + 1 + i} is a trace of {(long)trace.Capacity * trace.RecordSize} bytes");
        return HostException.OneLine(kernel.Plan.HasChanges
            ? $"{kernel}: argument {first} is a profile buffer of {kernel.Profile.Size} bytes{string.Concat(traces)}"
            : $"{kernel}: unchanged");
    }

    // The file may be a pipe, or have no end.
    private static byte[] Read(string path) => ToolHost.WithFile($"cannot read {path}", () =>
    {
        using FileStream file = File.OpenRead(path);
        using var content = new MemoryStream();
        byte[] part = new byte[1 << 16];
        while (content.Length <= Decoder.MaxBytes && file.Read(part) is > 0 and int length)
        {
            content.Write(part, 0, length);
        }

        return content.ToArray();
    });

    private static void Write(string path, byte[] module) => ToolHost.WithFile($"cannot write {path}", () =>
    {
        using FileStream file = ToolHost.Create(path);
        file.Write(module);
        return module.Length;
    });

    [GeneratedRegex(@"error: line (\d+): (.*)")]
    private static partial Regex ValidatorErrorPattern();
}

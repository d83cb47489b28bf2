using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;
using Bodkin.Gpu.Protocol;
using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu.Compiling;

/// <summary>Turns OpenCL C into LLVM bitcode that is not yet optimized, and links such bitcode.</summary>
internal static partial class FrontEnd
{
    /// <summary>A device that has every extension, for the tool's own functions.</summary>
    public static Device AnyDevice(int addressBits) =>
        new("", "OpenCL 1.2", "OpenCL C 1.2", "all", "", true, addressBits);

    public static byte[] Compile(BuildInput input, Device device, string fileName)
    {
        var options = new BuildOptions(input.Options);
        using var folder = new TemporaryFolder();
        string headers = Directory.CreateDirectory(folder["headers"]).FullName + '/';
        foreach ((string name, byte[] content) in input.Parts)
        {
            string path = Path.GetFullPath(Path.Join(headers, name));
            Directory.CreateDirectory(path.StartsWith(headers, StringComparison.Ordinal)
                ? Path.GetDirectoryName(path)!
                : throw new KernelException($"the name of its header {name} leads out of the folder of headers"));
            File.WriteAllBytes(path, content);
        }

        ReadOnlySpan<byte> source = input.Content;
        source = source.StartsWith(Encoding.UTF8.Preamble) ? source[Encoding.UTF8.Preamble.Length..] : source;
        byte[] start = Encoding.UTF8.GetBytes($"{Prelude(input, device)}#line 1 \"{fileName}\"\n");
        return Toolchain.Clang.Run(
            [.. start, .. source],
            [
                "-x", "cl", "-c", "-emit-llvm", "-target", device.AddressBits == 32 ? "spir" : "spir64",
                $"-cl-std={options.Language ?? DefaultLanguage(device)}", .. Describe(device),
                "-O2", "-Xclang", "-disable-llvm-passes", "-fno-crash-diagnostics", "-w",
                // Names and lines, for the reports. These do not depend on the folders of this one build.
                "-gline-tables-only", "-fno-discard-value-names", "-fdebug-compilation-dir=.",
                $"-ffile-prefix-map={headers}=",
                // Kernels expect a plain "inline" to define a function.
                "-fgnu89-inline",
                "-I", headers, .. options.ForCompiler, "-", "-o", "-",
            ],
            Directory.Exists(input.Folder) ? input.Folder : "");
    }

    public static byte[] Link(IEnumerable<byte[]> parts)
    {
        using var folder = new TemporaryFolder();
        List<string> files = [];
        foreach (byte[] part in parts)
        {
            files.Add($"{files.Count}.bc");
            File.WriteAllBytes(folder[files[^1]], part);
        }

        return Toolchain.Linker.Run([], [.. files, "-o", "-"], folder[""]);
    }

    // Without -cl-std, the specification tells a runtime to use its latest OpenCL C 1.x. PoCL uses 3.0 instead.
    private static string DefaultLanguage(Device device) =>
        device.Version.StartsWith("OpenCL 3.0 PoCL", StringComparison.Ordinal) ? "CL3.0"
        : Number(device.LanguageVersion) switch { 100 => "CL1.0", 110 => "CL1.1", _ => "CL1.2" };

    private static int Number(string version) => VersionPattern().Match(version) is { Success: true } match
        ? (int)(decimal.Parse(match.Value, CultureInfo.InvariantCulture) * 100)
        : 120;

    private static string[] ExtensionsOf(Device device) =>
        device.Extensions.Split(' ', StringSplitOptions.RemoveEmptyEntries);

    private static string[] Describe(Device device) =>
    [
        "-Xclang", $"-cl-ext=-all{string.Concat(ExtensionsOf(device).Select(name => $",+{name}"))}",
        $"-D__OPENCL_VERSION__={Number(device.Version)}",
        device.HasImages ? "-D__IMAGE_SUPPORT__=1" : "-U__IMAGE_SUPPORT__",
    ];

    // Makes the extensions' macros match the device. For the target SPIR, clang defines some of them whatever it is
    // told, and does not know others.
    private static string Prelude(BuildInput input, Device device)
    {
        string[] present = ExtensionsOf(device);
        IEnumerable<string> named = input.Parts.Select(part => part.Content).Append(input.Content)
            .SelectMany(text => ExtensionPattern().Matches(Encoding.Latin1.GetString(text)))
            .Select(match => match.Value)
            .Where(name => !input.Options.Contains(name, StringComparison.Ordinal));
        return present is ["all"] ? "" : string.Concat([
            .. named.Except(present).Select(name => $"#undef {name}\n"),
            .. present.Where(name => name.StartsWith("cl_", StringComparison.Ordinal))
                .Select(name => $"#ifndef {name}\n#define {name} 1\n#endif\n"),
        ]);
    }

    [GeneratedRegex(@"\d\.\d")]
    private static partial Regex VersionPattern();

    [GeneratedRegex(@"\b(cl_khr|cl_ext|cl_intel|__opencl_c)_(?!int64\b)\w+")]
    private static partial Regex ExtensionPattern();
}

/// <summary>A new folder that only its owner can enter, and that is removed with all that it holds.</summary>
internal sealed class TemporaryFolder : IDisposable
{
    private readonly string _path = Directory.CreateTempSubdirectory("bodkin-gpu-").FullName;

    public string this[string name] => Path.Join(_path, name);

    public void Dispose()
    {
        try
        {
            Directory.Delete(_path, recursive: true);
        }
        catch (DirectoryNotFoundException)
        {
            // The program cleared the temporary folder.
        }
    }
}

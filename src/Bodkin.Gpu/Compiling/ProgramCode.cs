using System.Globalization;
using System.Text;
using Bodkin.Gpu.Protocol;
using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu.Compiling;

/// <summary>
/// The code of an OpenCL program for one kind of device. Source is compiled to bitcode at once, while its headers still
/// exist. The translation to SPIR-V, and the report of any failure, wait until a kernel is launched.
/// </summary>
internal sealed class ProgramCode
{
    private readonly byte[] _content = [];
    private readonly string? _problem;
    private readonly (string Name, byte[] Content)[] _constants = [];
    private readonly bool _isOptimized;
    private readonly uint _version;
    private readonly Lazy<SpirvModule> _module;

    public ProgramCode(BuildInput input, Device device, ProgramCode[] linked)
    {
        var options = new BuildOptions(input.Options);
        RuntimeOptions = [.. options.ForRuntime.Union(linked.SelectMany(part => part.RuntimeOptions))];
        _isOptimized = options.IsOptimized && linked.All(part => part._isOptimized);
        (_version, _module) = (Translation.VersionFor(device), new Lazy<SpirvModule>(Load));
        try
        {
            (_content, _constants) = (input.Kind, linked) switch
            {
                (CodeKind.Source, _) => (FrontEnd.Compile(input, device, "<source>"), []),
                (CodeKind.Binary, _) => (input.Content, input.Parts),
                (_, [var only]) => (only.Content, only._constants),
                _ => (FrontEnd.Link(linked.Select(part => part.Bitcode)), []),
            };
        }
        catch (Exception problem) when (problem is KernelException or IOException or UnauthorizedAccessException)
        {
            _problem = problem.Message;
        }
    }

    /// <summary>Compares by content, so that code which is built again, or for another device, is equal.</summary>
    public static IEqualityComparer<ProgramCode> SameCode { get; } = EqualityComparer<ProgramCode>.Create(
        (a, b) => a!._content.AsSpan().SequenceEqual(b!._content) && a.Settings == b.Settings,
        code => HashCode.Combine(code._content.Length, code.Settings));

    public string[] RuntimeOptions { get; }

    /// <exception cref="KernelException">The program cannot be turned into SPIR-V.</exception>
    public SpirvModule Module => _module.Value;

    private string Settings => $"{_problem} {_isOptimized} {_version} {string.Join(' ', RuntimeOptions)} "
        + string.Join(' ', _constants.Select(constant => $"{constant.Name}={Convert.ToHexString(constant.Content)}"));

    private bool IsSpirv => Content is [0x03, 0x02, 0x23, 0x07, ..] or [0x07, 0x23, 0x02, 0x03, ..];

    private byte[] Content => _problem is null ? _content : throw new KernelException(_problem);

    private byte[] Bitcode => IsSpirv ? Translation.ToBitcode(Content)
        : Content.AsSpan().StartsWith("BC"u8) ? Content
        : throw new KernelException(
            "the program was created from a device binary or is built in, so there is no source or IL");

    /// <summary>
    /// Compiles a module of the tool's for the version and addressing model of the one that it is to be linked into.
    /// </summary>
    public static SpirvModule Compile(DeviceModule module, SpirvModule host)
    {
        try
        {
            if (!module.Compiled.TryGetValue((host.Version, host.Addressing), out SpirvModule? compiled))
            {
                module.Compiled[(host.Version, host.Addressing)] = compiled =
                    module.Spirv is null ? CompileSource() : ModuleReader.Read(module.Spirv);
            }

            return compiled;
        }
        catch (KernelException problem)
        {
            throw KernelException.Mistake($"cannot compile the tool's module: {problem.Message}");
        }

        SpirvModule CompileSource()
        {
            var input =
                new BuildInput(CodeKind.Source, Encoding.UTF8.GetBytes(module.Source), module.Options, "", [], []);
            byte[] bitcode = FrontEnd.Compile(input, FrontEnd.AnyDevice(host.PointerSize * 8), "<module>");
            return Translation.ToModule(bitcode, isOptimized: true, Math.Min(host.Version, Translation.LatestVersion));
        }
    }

    private SpirvModule Load()
    {
        SpirvModule module = IsSpirv
            ? ModuleReader.Read(Content)
            : Translation.ToModule(Bitcode, _isOptimized, _version);
        foreach ((string number, byte[] value) in _constants)
        {
            module.Specialize(uint.Parse(number, CultureInfo.InvariantCulture), value);
        }

        return module;
    }
}

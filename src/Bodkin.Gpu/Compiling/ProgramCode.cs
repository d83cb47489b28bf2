using System.Globalization;
using System.Text;
using Bodkin.Gpu.Protocol;
using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu.Compiling;

/// <summary>
/// The code of an OpenCL program for one kind of device. A source is compiled at once, while its headers are there; the
/// rest waits until a kernel is launched. So does any failure.
/// </summary>
internal sealed class ProgramCode
{
    private readonly byte[] _content = [];
    private readonly string? _problem;
    private readonly (string Name, byte[] Content)[] _constants = [];
    private readonly bool _isOptimized;
    private readonly uint _version;
    private readonly Lazy<SpirvModule> _module;

    public ProgramCode(Recipe recipe, Device device, ProgramCode[] inputs)
    {
        var options = new BuildOptions(recipe.Options);
        RuntimeOptions = [.. options.ForRuntime.Union(inputs.SelectMany(input => input.RuntimeOptions))];
        _isOptimized = options.IsOptimized && inputs.All(input => input._isOptimized);
        (_version, _module) = (Translation.VersionFor(device), new Lazy<SpirvModule>(Load));
        try
        {
            (_content, _constants) = (recipe.Origin, inputs) switch
            {
                (Origin.Source, _) => (FrontEnd.Compile(recipe, device, "<source>"), []),
                (Origin.Binary, _) => (recipe.Content, recipe.Parts),
                (_, [var only]) => (only.Content, only._constants),
                _ => (FrontEnd.Link(inputs.Select(input => input.Bitcode)), []),
            };
        }
        catch (Exception problem) when (problem is KernelException or IOException or UnauthorizedAccessException)
        {
            _problem = problem.Message;
        }
    }

    /// <summary>Tells code that is the same, however often and for whichever device it is built.</summary>
    public static IEqualityComparer<ProgramCode> SameCode { get; } = EqualityComparer<ProgramCode>.Create(
        (a, b) => a!._content.AsSpan().SequenceEqual(b!._content) && a.Settings == b.Settings,
        code => HashCode.Combine(code._content.Length, code.Settings));

    public string[] RuntimeOptions { get; }

    /// <exception cref="KernelException">There is none to be had.</exception>
    public SpirvModule Module => _module.Value;

    private string Settings => $"{_problem} {_isOptimized} {_version} {string.Join(' ', RuntimeOptions)} "
        + string.Join(' ', _constants.Select(constant => $"{constant.Name}={Convert.ToHexString(constant.Content)}"));

    private bool IsSpirv => Content is [0x03, 0x02, 0x23, 0x07, ..] or [0x07, 0x23, 0x02, 0x03, ..];

    private byte[] Content => _problem is null ? _content : throw new KernelException(_problem);

    private byte[] Bitcode => IsSpirv ? Translation.ToBitcode(Content)
        : Content.AsSpan().StartsWith("BC"u8) ? Content
        : throw new KernelException(
            "the program was created from a device binary or is built in, so there is no source or IL");

    /// <summary>A module of the tool's, in the form of the one that it is to be linked into.</summary>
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
            var recipe = new Recipe(Origin.Source, Encoding.UTF8.GetBytes(module.Source), module.Options, "", [], []);
            byte[] bitcode = FrontEnd.Compile(recipe, FrontEnd.AnyDevice(host.PointerSize * 8), "<module>");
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

using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;
using Bodkin.Gpu.Protocol;
using Bodkin.Gpu.Rewriting;
using Bodkin.Gpu.Spirv;
using Decoder = Bodkin.Gpu.Spirv.Decoder;

namespace Bodkin.Gpu.Compiling;

/// <summary>Translates between LLVM bitcode and SPIR-V.</summary>
internal static partial class Translation
{
    /// <summary>The last version that the translator knows.</summary>
    public const uint LatestVersion = 0x10400;

    private const string Optimizing = "default<O2>", Plain = "always-inline,function(mem2reg)";

    /// <summary>The latest version of SPIR-V that both the device and the translator take.</summary>
    public static uint VersionFor(Device device) => IlPattern().Matches(device.IlVersions)
        .Select(match => uint.Parse(match.Groups[1].Value, CultureInfo.InvariantCulture))
        .Select(minor => Math.Min(LatestVersion, Decoder.FirstVersion | (minor << 8)))
        .DefaultIfEmpty(LatestVersion).Max();

    /// <summary>
    /// The optimizer may make what SPIR-V lacks, such as integers of 33 bits. In that case the code is translated again
    /// without optimization.
    /// </summary>
    public static SpirvModule ToModule(byte[] bitcode, bool isOptimized, uint version)
    {
        try
        {
            return ToModule(bitcode, isOptimized ? Optimizing : Plain, version);
        }
        catch (KernelException) when (isOptimized)
        {
            return ToModule(bitcode, Plain, version);
        }
    }

    public static byte[] ToBitcode(byte[] spirv)
    {
        // In this direction the translator cannot read a pipe.
        using var folder = new TemporaryFolder();
        File.WriteAllBytes(folder["in.spv"], spirv);
        return Toolchain.Translator.Run([], ["-r", "--spirv-target-env=CL1.2", folder["in.spv"], "-o", "-"]);
    }

    /// <summary>
    /// Converts an instrumented kernel for a runtime that takes no SPIR-V. Its functions are inlined first, because
    /// PoCL would keep the virtual registers in memory, and finds local variables only in the kernel's own function.
    /// </summary>
    public static byte[] ToSpir(byte[] spirv, bool madIsContraction = false)
    {
        string text = SpirRepairs.Inlinable(SpirRepairs.WithPrivateEvents(ToText(ToBitcode(spirv), "verify")));
        return FromText(
            madIsContraction ? SpirRepairs.WithContractions(text) : text,
            "always-inline,cgscc(inline),function(sroa),globaldce");
    }

    /// <summary>Converts the program's own module. Nothing is inlined, and its arguments keep their names.</summary>
    public static byte[] ToPlainSpir(byte[] spirv) =>
        FromText(SpirRepairs.Inlinable(SpirRepairs.WithPrivateEvents(ToText(ToBitcode(spirv), "verify"))), "verify");

    public static void Validate(byte[] spirv) => Toolchain.Validator.Run(spirv, ["-"]);

    /// <summary>
    /// A module's kernels and exported functions, as they come out of the rewriter when nothing is inserted.
    /// </summary>
    public static byte[] Copy(SpirvModule module, bool withExports = false)
    {
        var importer = new Importer(module, new ModuleBuilder(module), _ => null);
        module.EntryPoints.ForEach(entry => KernelRewriter.Keep(entry, importer));
        if (withExports)
        {
            _ = module.Functions.Keys.Select(id => importer[id]).ToList();
            importer.CopyFunctions();
        }

        return importer.Target.ToBytes();
    }

    private static SpirvModule ToModule(byte[] bitcode, string passes, uint version)
    {
        string text = ToText(bitcode, passes), thawed = SpirRepairs.WithoutFreeze(text);
        bitcode = FromText(thawed, thawed == text ? "verify" : "instsimplify");
        SpirvModule module = ModuleReader.Read(
            Toolchain.Translator.Run(bitcode, [$"--spirv-max-version=1.{(byte)(version >> 8)}", "-", "-o", "-"]));
        Validate(Copy(module, withExports: module.EntryPoints.Count == 0));
        module.MadIsContraction = !SpirRepairs.CallsMad(text);
        return module;
    }

    // Vectors are left to the device's compiler. Made here, they would widen the accesses that tools report.
    private static string ToText(byte[] bitcode, string passes) => Encoding.Latin1.GetString(Toolchain.Optimizer.Run(
        bitcode, [$"-passes={passes}", "-vectorize-loops=false", "-disable-vector-combine", "-S"]));

    private static byte[] FromText(string text, string passes) =>
        Toolchain.Optimizer.Run(Encoding.Latin1.GetBytes(text), [$"-passes={passes}"]);

    [GeneratedRegex(@"SPIR-V_1\.(\d)")]
    private static partial Regex IlPattern();
}

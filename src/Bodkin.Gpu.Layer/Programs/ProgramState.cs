using System.Collections.Concurrent;
using System.IO.Hashing;

namespace Bodkin.Gpu.Layer;

/// <summary>One of the program's <c>cl_program</c>s: where its code came from, and its instrumented kernels.</summary>
internal sealed class ProgramState(nint handle) : IDisposable
{
    private const int NoCode = -1;

    /// <summary>
    /// The code behind each device binary that the program has read back. Libraries cache those, and build from them
    /// later.
    /// </summary>
    private static readonly ConcurrentDictionary<(int Length, ulong Hash), int> BinaryCodes = [];

    private readonly ConcurrentDictionary<(int Code, nint Device, string Name), Lazy<InstrumentedKernel?>>
        _kernels = [];

    public static HandleTable<ProgramState> All { get; } = new(handle => new ProgramState(handle));

    public nint Handle => handle;

    /// <summary>The tool's number for its code on each kind of device.</summary>
    public ConcurrentDictionary<Device, int> Codes { get; set; } = [];

    /// <summary>What it was created from, if that was binaries.</summary>
    public Dictionary<Device, byte[]> Binaries { get; } = [];

    /// <summary>What it was created from, if that was IL.</summary>
    public byte[]? Il { get; set; }

    public ConcurrentDictionary<uint, byte[]> Constants { get; } = [];

    public static byte[] SourceOf(nint program) =>
        [.. Cl.GetArray<byte>(Function.GetProgramInfo, program, Info.ProgramSource).AsSpan().TrimEnd((byte)0)];

    /// <summary>
    /// Has the tool compile it. Returns the previous codes, to be restored if the runtime's build fails.
    /// </summary>
    public ConcurrentDictionary<Device, int> Build(nint[] devices, string options, (string, byte[])[] headers)
    {
        ConcurrentDictionary<Device, int> old = Codes, codes = new(old);
        devices = devices is [] ? Cl.GetArray<nint>(Function.GetProgramInfo, handle, Info.ProgramDevices) : devices;
        foreach (Device device in devices.Select(Devices.Describe).Distinct())
        {
            codes[device] = ToolConnection.Build(device, InputFor(device, options, headers)) ?? NoCode;
        }

        Codes = codes;
        return old;
    }

    public void NoteBinary(nint device, ReadOnlySpan<byte> binary)
    {
        if (Codes.GetValueOrDefault(Devices.Describe(device), NoCode) is not NoCode and int code)
        {
            BinaryCodes[KeyOf(binary)] = code;
        }
    }

    /// <summary>Null if the tool is gone.</summary>
    public InstrumentedKernel? InstrumentedKernelOf(string name, nint context, nint device)
    {
        int code = Codes.GetValueOrDefault(Devices.Describe(device), NoCode);
        return _kernels.GetOrAdd((code, device, name), _ => new Lazy<InstrumentedKernel?>(() =>
            ToolConnection.Prepare(Devices.Describe(device), code, name) is { } instrumented
                ? new InstrumentedKernel(instrumented, name, context, device)
                : null)).Value;
    }

    public void Dispose()
    {
        foreach (Lazy<InstrumentedKernel?> instrumented in _kernels.Values)
        {
            instrumented.Value?.Dispose();
        }
    }

    private static (int, ulong) KeyOf(ReadOnlySpan<byte> binary) => (binary.Length, XxHash3.HashToUInt64(binary));

    private static string WorkingFolder()
    {
        try
        {
            return Environment.CurrentDirectory;
        }
        catch (IOException)
        {
            return "";
        }
    }

    private BuildInput InputFor(Device device, string options, (string, byte[])[] headers)
    {
        if (Il is null && Binaries.TryGetValue(device, out byte[]? binary))
        {
            return BinaryCodes.TryGetValue(KeyOf(binary), out int code)
                ? new BuildInput(CodeKind.Link, [], options, "", [], [code])
                : new BuildInput(CodeKind.Binary, binary, options, "", [], []);
        }

        return Il is null && SourceOf(handle) is [_, ..] source
            ? new BuildInput(CodeKind.Source, source, options, WorkingFolder(), headers, [])
            : new BuildInput(
                CodeKind.Binary, Il ?? Cl.GetArray<byte>(Function.GetProgramInfo, handle, Info.ProgramIl), options, "",
                [.. Constants.Select(constant => ($"{constant.Key}", constant.Value))], []);
    }
}

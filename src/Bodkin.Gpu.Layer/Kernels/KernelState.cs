using System.Collections.Concurrent;

namespace Bodkin.Gpu.Layer;

/// <summary>What a kernel's argument or setting was set to.</summary>
/// <param name="Value">Null for local memory, and for no buffer.</param>
internal sealed record Argument(nuint Size, byte[]? Value, bool IsSharedPointer = false);

/// <summary>One of the program's <c>cl_kernel</c>s. It keeps its program alive, as it does in the runtime.</summary>
internal sealed class KernelState(nint handle) : IDisposable
{
    public static HandleTable<KernelState> All { get; } = new(handle => new KernelState(handle));

    public string Name { get; } = Cl.GetText(Function.GetKernelInfo, handle, Info.KernelName);

    public ProgramState Program { get; } =
        ProgramState.All.Retain(Cl.Get<nint>(Function.GetKernelInfo, handle, Info.KernelProgram));

    public ConcurrentDictionary<uint, Argument> Arguments { get; set; } = [];

    /// <summary>Those of <c>clSetKernelExecInfo</c>.</summary>
    public ConcurrentDictionary<uint, Argument> Settings { get; set; } = [];

    /// <summary>How many bytes each argument points to.</summary>
    public ulong[] SizesOf(bool[] isBuffer) => [.. isBuffer.Select((buffer, index) =>
        Arguments.GetValueOrDefault((uint)index) switch
        {
            { IsSharedPointer: true } => MemoryObject.UnknownSize,
            { Value: { Length: sizeof(long) } value } when buffer
                && BitConverter.ToInt64(value) is not 0 and long memory =>
                Cl.Get<ulong>(Function.GetMemObjectInfo, (nint)memory, Info.MemorySize),
            var argument => buffer ? 0 : argument?.Size ?? 0,
        })];

    public void Dispose() => ProgramState.All.Release(Program.Handle);
}

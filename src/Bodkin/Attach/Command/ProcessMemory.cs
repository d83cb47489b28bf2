using System.Runtime.InteropServices;
using Bodkin.Host;

namespace Bodkin.Attach;

/// <summary>The memory of a process that this one may trace.</summary>
internal sealed unsafe class ProcessMemory : IDisposable
{
    private readonly int _file;

    public ProcessMemory(ProcFolder process)
    {
        Result file = Files.Open(process["mem"], OpenOptions.ReadWrite);
        _file = file.Failed ? throw new FailureException($"cannot open its memory: {file.Message}") : (int)file.Value;
    }

    public int Read(ulong address, Span<byte> bytes) => Files.Read(_file, address, bytes);

    public bool TryRead<T>(ulong address, out T value)
        where T : unmanaged
    {
        value = default;
        return Read(address, MemoryMarshal.AsBytes(new Span<T>(ref value))) == sizeof(T);
    }

    public bool TryWrite(ulong address, ReadOnlySpan<byte> bytes)
    {
        fixed (byte* start = bytes)
        {
            return Kernel.Call(SystemCall.Pwrite, _file, start, bytes.Length, address).Value == bytes.Length;
        }
    }

    public void Write<T>(ulong address, ReadOnlySpan<T> items)
        where T : unmanaged =>
        _ = TryWrite(address, MemoryMarshal.AsBytes(items)) ? 0 : throw new FailureException("cannot write its memory");

    public void Dispose() => Files.Close(_file);
}

using System.Runtime.InteropServices;

namespace Bodkin.Taint.Generating;

/// <summary>Data that generated code points at. Each has one copy, which lasts as long as the process.</summary>
internal sealed unsafe class Constants
{
    // Legacy SSE needs its memory operands aligned to this.
    private const int Alignment = 16;

    private readonly Dictionary<string, nint> _addresses = [];

    public T* Of<T>(params ReadOnlySpan<T> values)
        where T : unmanaged
    {
        ReadOnlySpan<byte> bytes = MemoryMarshal.AsBytes(values);
        ReadOnlySpan<char> key = MemoryMarshal.Cast<byte, char>(bytes);
        ref nint address = ref CollectionsMarshal.GetValueRefOrAddDefault(
            _addresses.GetAlternateLookup<ReadOnlySpan<char>>(), key, out bool exists);
        if (!exists)
        {
            address = (nint)NativeMemory.AlignedAlloc((nuint)bytes.Length, Alignment);
            bytes.CopyTo(new Span<byte>((void*)address, bytes.Length));
        }

        return (T*)address;
    }
}

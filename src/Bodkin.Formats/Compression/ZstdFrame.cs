using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using ZstdSharp;

namespace Bodkin.Formats;

/// <summary>Gathers content and compresses it to one Zstandard frame. Its buffers are reused for each frame.</summary>
internal sealed class ZstdFrame : IDisposable
{
    private readonly Compressor _compressor = new(level: 1);
    private byte[] _content = [];
    private byte[] _frame = [];

    /// <summary>The size of the content so far.</summary>
    public int Length { get; private set; }

    /// <summary>Returns room for more content, which the caller fills before it asks again.</summary>
    public Span<T> Append<T>(int count)
        where T : unmanaged
    {
        int start = Length;
        Length += count * Unsafe.SizeOf<T>();
        if (Length > _content.Length)
        {
            Array.Resize(ref _content, Math.Max(Length, 2 * _content.Length));
        }

        return MemoryMarshal.Cast<byte, T>(_content.AsSpan(start..Length));
    }

    /// <summary>Returns the frame, which lasts until the next one is made, and forgets the content.</summary>
    public ReadOnlySpan<byte> Compress()
    {
        if (_frame.Length < Compressor.GetCompressBound(Length))
        {
            _frame = new byte[Compressor.GetCompressBound(_content.Length)];
        }

        int size = _compressor.Wrap(_content.AsSpan(0, Length), _frame.AsSpan());
        Length = 0;
        return _frame.AsSpan(0, size);
    }

    public void Dispose() => _compressor.Dispose();
}

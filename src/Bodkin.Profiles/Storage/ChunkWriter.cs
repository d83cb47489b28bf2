using System.Buffers.Binary;
using System.IO.Hashing;
using Bodkin.Formats;

namespace Bodkin.Profiles;

/// <summary>Cuts a database's content into chunks: a size, a checksum and a Zstandard frame each.</summary>
internal sealed class ChunkWriter(Stream output) : IDisposable
{
    public const int HeadSize = 2 * sizeof(uint);
    public const int LargestContent = 1 << 18;

    private readonly ZstdFrame _frame = new();

    public void Write(byte value)
    {
        _frame.Append<byte>(1)[0] = value;
        if (_frame.Length == LargestContent)
        {
            Flush();
        }
    }

    public void Flush()
    {
        if (_frame.Length > 0)
        {
            ReadOnlySpan<byte> frame = _frame.Compress();
            Span<byte> head = stackalloc byte[HeadSize];
            BinaryPrimitives.WriteInt32LittleEndian(head, frame.Length);
            BinaryPrimitives.WriteUInt32LittleEndian(head[sizeof(uint)..], Crc32.HashToUInt32(frame));
            output.Write(head);
            output.Write(frame);
        }
    }

    public void Dispose() => _frame.Dispose();
}

using System.Buffers.Binary;
using System.IO.Hashing;
using ZstdSharp;

namespace Bodkin.Profiles;

/// <summary>Reads what <see cref="ChunkWriter"/> wrote, and holds one chunk at a time.</summary>
internal sealed class ChunkReader(Stream input) : IDisposable
{
    private static readonly int LargestFrame = Compressor.GetCompressBound(ChunkWriter.LargestContent);

    private readonly Decompressor _decompressor = new();
    private readonly byte[] _content = GC.AllocateUninitializedArray<byte>(ChunkWriter.LargestContent);
    private int _position;
    private int _length;

    public bool IsAtEnd => _position == _length && input.Position == input.Length;

    /// <exception cref="InvalidDataException">There is no more, or a chunk is damaged.</exception>
    public byte Read()
    {
        while (_position == _length)
        {
            (_position, _length) = (0, ReadChunk());
        }

        return _content[_position++];
    }

    public void Dispose() => _decompressor.Dispose();

    private int ReadChunk()
    {
        byte[] head = Take(ChunkWriter.HeadSize);
        byte[] frame = Take(BinaryPrimitives.ReadUInt32LittleEndian(head));
        if (Crc32.HashToUInt32(frame) != BinaryPrimitives.ReadUInt32LittleEndian(head.AsSpan(sizeof(uint))))
        {
            throw new InvalidDataException("a checksum is wrong");
        }

        try
        {
            return _decompressor.Unwrap(frame.AsSpan(), _content.AsSpan());
        }
        catch (ZstdException)
        {
            throw new InvalidDataException("a chunk cannot be unpacked");
        }
    }

    private byte[] Take(uint size)
    {
        if (size > Math.Min(LargestFrame, input.Length - input.Position))
        {
            throw new InvalidDataException("a chunk is missing, or its size is wrong");
        }

        byte[] bytes = new byte[size];
        input.ReadExactly(bytes);
        return bytes;
    }
}

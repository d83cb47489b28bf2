using System.Buffers.Binary;
using System.IO.Hashing;
using SharpCompress.Compressors.LZMA;

namespace Bodkin.Formats;

/// <summary>
/// Writes an xz file of one block. SharpCompress has an LZMA encoder but writes no xz, so this adds the framing of "The
/// .xz File Format", and that of LZMA2. Each of LZMA2's chunks is encoded on its own.
/// </summary>
internal sealed class XzWriter : ICompressedWriter
{
    // LZMA2's limits on a chunk, before and after compression.
    private const int MaxChunkSize = 2 << 20, MaxPackedSize = 64 << 10;

    // Chunks of this size fit whatever they hold, since LZMA expands random bytes by far less than twice.
    private const int SafeChunkSize = MaxPackedSize / 2;

    private const byte Crc32Check = 1, Lzma2Filter = 0x21, IndependentChunk = 0xE0, EndOfChunks = 0, IndexMarker = 0;

    // A dictionary of MaxChunkSize, in the filter's notation.
    private const byte DictionaryCode = 18;
    private const int Alignment = 4;

    private readonly Stream _output;
    private readonly MemoryStream _packed = new();
    private readonly Crc32 _checksum = new();
    private readonly byte[] _chunk = new byte[MaxChunkSize];
    private int _chunkSize = MaxChunkSize;
    private long _blockSize;
    private long _length;

    public XzWriter(Stream output)
    {
        _output = output;
        output.Write([0xFD, .. "7zXZ\0"u8, .. WithChecksum(StreamFlags)]);

        // The header's size in words less one, no optional fields, and the one filter with its one byte of properties.
        WriteToBlock(WithChecksum(Padded([2, 0, Lzma2Filter, 1, DictionaryCode])));
    }

    private static ReadOnlySpan<byte> StreamFlags => [0, Crc32Check];

    public void Write(ReadOnlySpan<byte> data)
    {
        _checksum.Append(data);
        _length += data.Length;
        while (!data.IsEmpty)
        {
            int size = Math.Min(data.Length, _chunkSize);
            byte properties = Pack(data[..size]);
            if (_packed.Length <= MaxPackedSize)
            {
                WriteChunk(size, properties);
                data = data[size..];
            }

            // The packed size is known only afterwards, so aim the next chunk a little below the limit.
            _chunkSize = (int)Math.Clamp(size * (MaxPackedSize * 3L / 4) / _packed.Length, SafeChunkSize, MaxChunkSize);
        }
    }

    public void WriteEnd()
    {
        long size = _blockSize + sizeof(byte);
        _output.Write([EndOfChunks, .. new byte[-size & (Alignment - 1)], .. _checksum.GetCurrentHash()]);

        byte[] record = [.. Number(size + _checksum.HashLengthInBytes), .. Number(_length)];
        byte[] index = WithChecksum(Padded([IndexMarker, .. Number(1), .. record]));
        byte[] footer = [.. BitConverter.GetBytes((index.Length / Alignment) - 1), .. StreamFlags];
        _output.Write([.. index, .. Crc32.Hash(footer), .. footer, .. "YZ"u8]);
    }

    public void Dispose() => _packed.Dispose();

    private static byte[] WithChecksum(ReadOnlySpan<byte> bytes) => [.. bytes, .. Crc32.Hash(bytes)];

    private static byte[] Padded(ReadOnlySpan<byte> bytes) => [.. bytes, .. new byte[-bytes.Length & (Alignment - 1)]];

    private static byte[] Number(long value)
    {
        using var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        writer.Write7BitEncodedInt64(value);
        return bytes.ToArray();
    }

    /// <summary>Encodes into <see cref="_packed"/>, and returns the byte that tells how.</summary>
    private byte Pack(ReadOnlySpan<byte> data)
    {
        data.CopyTo(_chunk);
        _packed.SetLength(0);
        var settings = new LzmaEncoderProperties(eos: false, dictionary: Math.Max(data.Length, SafeChunkSize));
        using var encoder = LzmaStream.Create(settings, isLzma2: false, _packed);
        encoder.Write(_chunk, 0, data.Length);
        return encoder.Properties[0];
    }

    private void WriteChunk(int size, byte properties)
    {
        Span<byte> header = [(byte)(IndependentChunk | ((size - 1) >> 16)), 0, 0, 0, 0, properties];
        BinaryPrimitives.WriteUInt16BigEndian(header[1..], (ushort)(size - 1));
        BinaryPrimitives.WriteUInt16BigEndian(header[3..], (ushort)(_packed.Length - 1));
        WriteToBlock(header);
        WriteToBlock(_packed.GetBuffer().AsSpan(0, (int)_packed.Length));
    }

    private void WriteToBlock(ReadOnlySpan<byte> bytes)
    {
        _output.Write(bytes);
        _blockSize += bytes.Length;
    }
}

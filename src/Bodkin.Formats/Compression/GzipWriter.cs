using System.IO.Compression;
using System.IO.Hashing;
using System.Runtime.InteropServices;

namespace Bodkin.Formats;

/// <summary>Writes a gzip file of one member. <see cref="GZipStream"/> could not go on after its trailer.</summary>
internal sealed class GzipWriter : ICompressedWriter
{
    private readonly Stream _output;
    private readonly MemoryStream _compressed = new();
    private readonly DeflateStream _deflate;
    private readonly Crc32 _checksum = new();
    private uint _length;

    public GzipWriter(Stream output)
    {
        _output = output;
        _deflate = new DeflateStream(_compressed, new ZLibCompressionOptions { CompressionLevel = 2 });
        output.Write(Header);
    }

    // RFC 1952: the magic number, deflate, no flags, no time, no hint, Unix.
    private static ReadOnlySpan<byte> Header => [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 3];

    // RFC 1951: a stored block that is marked as the last, its length of zero, and that length's complement.
    private static ReadOnlySpan<byte> LastBlock => [1, 0, 0, 0xff, 0xff];

    public void Write(ReadOnlySpan<byte> data)
    {
        _checksum.Append(data);
        _length += (uint)data.Length;
        _deflate.Write(data);

        // This ends on a byte boundary, where the last block can follow.
        _deflate.Flush();
        _compressed.WriteTo(_output);
        _compressed.SetLength(0);
    }

    public void WriteEnd()
    {
        _output.Write(LastBlock);
        _output.Write(MemoryMarshal.AsBytes<uint>([_checksum.GetCurrentHashAsUInt32(), _length]));
    }

    public void Dispose() => _deflate.Dispose();
}

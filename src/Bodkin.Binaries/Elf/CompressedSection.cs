using System.Buffers.Binary;
using System.IO.Compression;
using System.Runtime.InteropServices;
using SharpCompress.Compressors.Xz;
using ZstdSharp;

namespace Bodkin.Binaries.Elf;

internal static class CompressedSection
{
    // Deflate cannot pack tighter than this; zstd can, but not on debug information.
    private const ulong MaxRatio = 1032;
    private const ulong UsualMaxRatio = 16;

    private enum Method : uint
    {
        Zlib = 1,
        Zstd = 2,
    }

    public static byte[] Unpack(ReadOnlySpan<byte> section)
    {
        var reader = new ByteReader(section);
        Header header = reader.Read<Header>();
        return Unpack(section[reader.Position..], header.Method, header.Size);
    }

    /// <summary>Unpacks a <c>.zdebug_</c> section.</summary>
    public static byte[] UnpackLegacy(ReadOnlySpan<byte> section)
    {
        var reader = new ByteReader(section);
        ReadOnlySpan<byte> magic = "ZLIB"u8;
        Damage.Unless(reader.Take((ulong)magic.Length).SequenceEqual(magic), "unknown compression");
        ulong size = BinaryPrimitives.ReverseEndianness(reader.Read<ulong>());
        return Unpack(section[reader.Position..], Method.Zlib, size);
    }

    /// <summary>Unpacks a section that holds an xz file, whose size is not known beforehand.</summary>
    public static byte[] UnpackXz(ReadOnlySpan<byte> section)
    {
        const int PartSize = 64 << 10;
        long limit = Math.Min(Array.MaxLength - PartSize, section.Length * (long)MaxRatio);
        using var unpacked = new MemoryStream();
        try
        {
            using var stream = new XZStream(new MemoryStream(section.ToArray()));
            byte[] part = new byte[PartSize];
            while (unpacked.Length <= limit && stream.Read(part, 0, part.Length) is > 0 and int length)
            {
                unpacked.Write(part, 0, length);
            }
        }
        catch (Exception e) when (e is not InvalidDataException)
        {
            // The library meets damage with exceptions of many kinds.
            throw Damage.Found("a compressed section cannot be unpacked");
        }

        Damage.Unless(unpacked.Length <= limit, "a compressed section is too large");
        return unpacked.ToArray();
    }

    private static unsafe byte[] Unpack(ReadOnlySpan<byte> packed, Method method, ulong size)
    {
        Damage.Unless(method is Method.Zlib or Method.Zstd, "unknown compression");
        Damage.Unless(
            size <= (ulong)Array.MaxLength && size < (ulong)packed.Length * MaxRatio,
            "a compressed section claims too large a size");
        fixed (byte* start = packed)
        {
            using var source = new UnmanagedMemoryStream(start, packed.Length);
            using Stream stream = method == Method.Zlib
                ? new ZLibStream(source, CompressionMode.Decompress)
                : new DecompressionStream(source);
            try
            {
                // The buffer grows with the data, so a false size costs little.
                byte[] bytes = new byte[Math.Min(size, (ulong)packed.Length * UsualMaxRatio)];
                stream.ReadExactly(bytes);
                while ((ulong)bytes.Length < size)
                {
                    int filled = bytes.Length;
                    Array.Resize(ref bytes, (int)Math.Min(size, 2 * (ulong)filled));
                    stream.ReadExactly(bytes.AsSpan(filled));
                }

                // The checksum is verified on reaching the end.
                Damage.Unless(stream.ReadByte() < 0, "a compressed section is longer than it claims");
                return bytes;
            }
            catch (Exception e) when (e is IOException or InvalidDataException or ZstdException)
            {
                throw Damage.Found("a compressed section cannot be unpacked");
            }
        }
    }

    /// <summary><c>Elf64_Chdr</c>.</summary>
    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct Header(Method Method, uint Reserved, ulong Size, ulong Alignment);
}

using Bodkin.Formats;
using CsCheck;
using SharpCompress.Compressors.Xz;

namespace Bodkin.UnitTests.Formats;

public sealed class XzWriterTests
{
    // With one kind of byte a chunk is limited by its content's size, and with 256 kinds by its packed size.
    private static readonly Gen<byte[]> Part = Gen.OneOf(
        Gen.Select(Gen.Int[0, 9], Gen.Const(256), Bytes),
        Gen.Select(Gen.Int[60_000, 140_000], Gen.OneOfConst(4, 256), Bytes),
        Gen.Select(Gen.Int[(2 << 20) - 1, (2 << 20) + 1], Gen.Const(1), Bytes));

    [Fact]
    public void What_is_written_comes_back_though_endings_are_taken_back_between_the_parts() => Seeded.Check(
        Part.Array[0, 3],
        parts =>
        {
            using var file = new MemoryStream();
            using var writer = new XzWriter(file);
            foreach (var part in parts)
            {
                var length = file.Length;
                writer.WriteEnd();
                file.SetLength(length);
                writer.Write(part);
            }

            writer.WriteEnd();

            file.Position = 0;
            using var unpacked = new MemoryStream();
            using var reader = new XZStream(file);
            reader.CopyTo(unpacked);
            Assert.True(unpacked.ToArray().SequenceEqual(parts.SelectMany(part => part)));
        },
        cases: 12);

    private static byte[] Bytes(int count, int kinds)
    {
        var random = new Random(count);
        return [.. Enumerable.Range(0, count).Select(_ => (byte)random.Next(kinds))];
    }
}

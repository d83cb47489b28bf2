using System.Text;
using System.Text.RegularExpressions;
using Parquet.Serialization;

namespace Bodkin.Tests.StockTools;

internal readonly record struct Access(int Thread, ulong Ip, ulong Address, int Size, bool IsWrite);

internal sealed record ChampSimInstruction(
    ulong Ip, bool IsBranch, bool IsTaken, byte[] Written, byte[] Read, ulong[] Stores, ulong[] Loads);

internal sealed record DrcovBlock(string Module, ulong Address, int Size);

/// <summary>Reads the binary reports by their descriptions, with zstd, gzip and Parquet.Net to unpack them.</summary>
internal static class Readers
{
    public static List<Access> BinaryTrace(string path)
    {
        using var reader = Unpack("zstd", path);
        var accesses = new List<Access>();
        while (true)
        {
            Assert.Equal("BKMT"u8, reader.ReadBytes(4));
            Assert.Equal(1, reader.ReadInt32());
            var (thread, count) = (reader.ReadInt32(), reader.ReadInt32());
            if (count == 0)
            {
                Assert.Equal(reader.BaseStream.Length, reader.BaseStream.Position);
                return accesses;
            }

            ulong ip = 0, address = 0;
            var ips = Repeat(count, () => ip += reader.ReadUInt64());
            var addresses = Repeat(count, () => address += reader.ReadUInt64());
            accesses.AddRange(Repeat(count, reader.ReadInt16)
                .Select((size, i) => new Access(thread, ips[i], addresses[i], Math.Abs(size), size < 0)));
        }
    }

    public static async Task<List<Access>> ParquetTrace(string path)
    {
        await using var file = File.OpenRead(path);
        var table = await ParquetSerializer.DeserializeUntypedAsync(file);
        return
        [
            .. table.Data.Select(row => new Access(
                (int)row["thread"], (ulong)(long)row["ip"], (ulong)(long)row["address"], (int)row["size"],
                (bool)row["is_write"])),
        ];
    }

    public static List<ChampSimInstruction> ChampSim(string path, bool isCompressed)
    {
        using var reader = isCompressed ? Unpack("gzip", path) : new BinaryReader(File.OpenRead(path));
        var instructions = new List<ChampSimInstruction>();
        for (long length = reader.BaseStream.Length; reader.BaseStream.Position < length;)
        {
            instructions.Add(new(
                reader.ReadUInt64(), reader.ReadBoolean(), reader.ReadBoolean(),
                reader.ReadBytes(2), reader.ReadBytes(4), Addresses(2), Addresses(4)));
        }

        return instructions;

        ulong[] Addresses(int slots) => [.. Repeat(slots, reader.ReadUInt64).Where(address => address != 0)];
    }

    /// <summary>The blocks, at the addresses that they have in their files.</summary>
    public static DrcovBlock[] Drcov(string path)
    {
        using var reader = new BinaryReader(File.OpenRead(path), Encoding.Latin1);
        Assert.Equal("DRCOV VERSION: 3", Line());
        Assert.Equal("DRCOV FLAVOR: drcov-64", Line());
        int moduleCount = Count(@"^Module Table: version 5, count (\d+)$");
        Assert.Equal("Columns: id, containing_id, start, end, entry, offset, preferred_base, path", Line());
        var modules = Repeat(moduleCount, () => Line().Split(", "));
        Assert.All(
            modules, (row, id) => Assert.Equal((8, $"{id}", $"{id}"), (row.Length, row[0].Trim(), row[1].Trim())));
        Assert.Distinct(modules.Select(row => row[7]));

        // drcov2lcov refuses a module that does not consist of whole pages.
        Assert.All(modules.SelectMany(row => row[2..4]), address => Assert.EndsWith("000", address));

        var blocks = Repeat(Count(@"^BB Table: (\d+) bbs$"), () =>
        {
            var (offset, size, row) = (reader.ReadUInt32(), reader.ReadUInt16(), modules[reader.ReadUInt16()]);
            Assert.InRange(offset + size, 1UL, Convert.ToUInt64(row[3], 16) - Convert.ToUInt64(row[2], 16));
            return new DrcovBlock(row[7], Convert.ToUInt64(row[6], 16) + offset, size);
        });
        Assert.Equal(reader.BaseStream.Length, reader.BaseStream.Position);
        return blocks;

        string Line() =>
            string.Concat(Enumerable.InfiniteSequence(0, 0).Select(_ => reader.ReadChar()).TakeWhile(c => c != '\n'));

        int Count(string pattern) => Convert.ToInt32(Regex.Match(Line(), pattern).Groups[1].Value, 10);
    }

    private static T[] Repeat<T>(int count, Func<T> read) => [.. Enumerable.Range(0, count).Select(_ => read())];

    private static BinaryReader Unpack(string program, string path) => new(new MemoryStream(
        (new Command("/", [program, "-d"]) { InputFile = path }).Run().ExpectSuccess().OutputBytes));
}

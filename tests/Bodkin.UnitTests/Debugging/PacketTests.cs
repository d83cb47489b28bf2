using System.Xml.Linq;
using Bodkin.Debugger.Protocol;
using Bodkin.Debugger.Target;
using Bodkin.Debugger.Transport;
using Bodkin.Linux;
using CsCheck;

namespace Bodkin.UnitTests.Debugging;

public sealed class PacketTests
{
    private static readonly Gen<string> Noise = Gen.String[Gen.Char["$#}*+-\u0003;:,.cCsSrp01af\u00ff"], 0, 40];

    [Fact]
    public void Any_bytes_survive_framing() => Seeded.Check(
        Gen.Byte.Array[0, 300],
        bytes =>
        {
            var reader = new PacketReader();
            PacketEvent[] events = Array.ConvertAll(Packets.Frame(Packets.Binary(bytes)), reader.Read);

            Assert.Equal([PacketEvent.Packet], events.Where(found => found != PacketEvent.Nothing));
            Assert.Equal(bytes, Packets.Unescape(reader.Packet));
        });

    [Fact]
    public void The_reader_finds_its_way_back_after_any_noise() => Seeded.Check(
        Noise,
        noise =>
        {
            var reader = new PacketReader();
            string seen = "";
            foreach (char next in noise + "++$qC#b4")
            {
                seen += next;
                if (reader.Read((byte)next) == PacketEvent.Packet)
                {
                    Assert.EndsWith(
                        $"${reader.Packet}#{reader.Packet.Sum(c => c) % 256:x2}",
                        seen,
                        StringComparison.OrdinalIgnoreCase);
                }
            }

            Assert.Equal("qC", reader.Packet);
        });

    [Theory]
    [InlineData(PacketReader.MaxSize, true)]
    [InlineData(PacketReader.MaxSize + 1, false)]
    public void A_packet_has_a_largest_size(int size, bool fits) => Assert.Equal(
        fits ? PacketEvent.Packet : PacketEvent.Oversized,
        Array.ConvertAll(Packets.Frame(new string('a', size)), new PacketReader().Read)[^1]);

    [Fact]
    public void Fields_are_read_or_refused() => Seeded.Check(
        Noise,
        noise =>
        {
            Func<Fields, object>[] readers =
            [
                f => f.Resumptions(), f => f.Range(), f => f.Thread(), f => f.Bytes(), f => Packets.Unescape(f.Rest()),
            ];
            Assert.All(
                readers,
                read => Assert.True(Record.Exception(() => read(new Fields(noise))) is null or RequestException));
        });

    [Fact]
    public void Each_thread_gets_its_own_action() => Assert.Equal(
        [new(0x2a, 10, IsStep: true), new(7, 0, IsStep: true, new(0x10, 0x20)), new(-1, 0, IsStep: false)],
        new Fields(";S1e:p1.2a;r10,20:7;c:p1.-1").Resumptions());

    [Theory]
    [InlineData(7, 10)]
    [InlineData(17, 20)]
    [InlineData(31, 12)]
    [InlineData(32, 77)]
    [InlineData(34, 46)]
    [InlineData(63, 75)]
    [InlineData(64, 78)]
    public void Signals_have_the_numbers_of_gdb_s_table(int linux, int gdb) =>
        Assert.Equal((gdb, (int?)linux), (GdbSignals.FromLinux(linux), GdbSignals.ToLinux(gdb)));

    [Theory]
    [InlineData(16, 60)]
    [InlineData(32, 76)]
    [InlineData(64, 148)]
    public void The_registers_are_described_in_the_order_of_their_numbers(int vectorSize, int count) => Assert.Equal(
        Enumerable.Range(0, count),
        XElement.Parse(Documents.Target(RegisterFile.Describe(vectorSize, []))).Descendants("reg")
            .Select(register => (int)register.Attribute("regnum")!));

    [Theory]
    [InlineData("0100007F:C350 0100007F:04D2 01", "1001", "77", 1001u)]
    [InlineData("0000000000000000FFFF00000100007F:C350 0000000000000000FFFF00000100007F:04D2 01", "0", "77", 0u)]
    [InlineData("0100007F:04D2 0100007F:C350 01", "0", "77", null)]
    [InlineData("0100007F:C351 0100007F:04D2 01", "0", "77", null)]
    [InlineData("0100007F:C350 0100007F:04D2 05", "0", "0", null)]
    [InlineData("0100007F:C350 0100007F:04D2 01", "0", "0", null)]
    public void Only_the_client_s_own_open_socket_tells_its_user(string ends, string user, string inode, uint? owner) =>
        Assert.Equal(
            owner,
            SocketTable.FindOwner(
                ["  sl  local_address", $"  3: {ends} 00000000:00000000 00:00000000 00000000  {user}  0 {inode} 1"],
                Endpoint.At(Endpoint.Loopback, 50_000),
                Endpoint.At(Endpoint.Loopback, 1234)));

    [Fact]
    public void A_few_ranges_cover_any_number() =>
        Seeded.Check(
            Gen.Select(Gen.ULong[0, 5000], Gen.ULong[1, 100], AddressRange.At).Array[0, 30],
            ranges =>
            {
                AddressRange[] cover = RangeCover.Of(ranges, most: 3, narrowestGap: 64);

                Assert.InRange(cover.Length, 0, Math.Min(3, ranges.Length));
                Assert.All(ranges, range => Assert.Contains(cover, part => part.Join(range) == part));
                Assert.All(cover.Zip(cover.Skip(1)), pair => Assert.True(pair.First.End + 64 <= pair.Second.Start));
            });
}

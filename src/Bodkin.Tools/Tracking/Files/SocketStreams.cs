using System.Runtime.InteropServices;
using Bodkin.Linux;

namespace Bodkin.Tools.Tracking;

/// <summary>
/// Works out which stream a socket reads or writes, so that its two ends agree without knowing of each other.
/// </summary>
internal sealed class SocketStreams(SharedTable table)
{
    // An address starts with the low byte of its family.
    private const byte Unix = (byte)SocketFamily.Unix;
    private const byte Internet = (byte)SocketFamily.Internet, Internet6 = (byte)SocketFamily.Internet6;

    /// <summary>Whether it keeps messages apart.</summary>
    public static bool HasMessages(int socket) => KindOf(socket) != SocketKind.Stream;

    /// <summary>The streams of a socket. A message may be sent to an address of its own.</summary>
    public (Entry In, Entry Out) StreamsOf(OpenFile file, int socket, ReadOnlySpan<byte> destination)
    {
        ref FileState state = ref file.Entry.Shared;
        if (state.In == default && KindOf(socket) == SocketKind.Datagram)
        {
            byte[] peer = destination.IsEmpty ? PeerAddress(socket) : Normalize(destination);
            return (
                DatagramQueue(OwnAddress(socket), isOwn: true) ?? file.Entry,
                DatagramQueue(peer, isOwn: false) ?? file.Streams.Out);
        }

        if (state.In == default)
        {
            JoinByAddresses(ref state, socket);
        }

        return state.In == default ? file.Streams : (table[state.In], table[state.Out]);
    }

    /// <summary>Notes what a call that has succeeded did to a socket.</summary>
    public void Returned(SystemCallEvent call, int process)
    {
        int socket = (int)call[0];
        switch (call.Number)
        {
            case SystemCall.Socketpair when ProgramMemory.TryRead(call[3], out Pair pair)
                && EntryOf(pair.First) is Entry first && EntryOf(pair.Second) is Entry second:
                (first.Shared.In, first.Shared.Out) = (first.Shared.Key, second.Shared.Key);
                (second.Shared.In, second.Shared.Out) = (second.Shared.Key, first.Shared.Key);
                break;
            case SystemCall.Connect when KindOf(socket) != SocketKind.Datagram:
                Join(socket, PeerAddress(socket), process, isClient: true);
                break;
            case SystemCall.Accept or SystemCall.Accept4:
                socket = (int)call.Result;
                Join(socket, OwnAddress(socket), Sockets.Get(socket, SocketOption.PeerProcess), isClient: false);
                break;
            case SystemCall.Bind when KindOf(socket) == SocketKind.Datagram
                && DatagramQueue(OwnAddress(socket), isOwn: true) is Entry queue
                && !Polling.IsReady(socket, PollEvents.Readable):
                // What was sent to the address before now is lost.
                queue.Shared.Consumed = queue.Shared.End;
                break;
        }
    }

    private static void JoinByAddresses(ref FileState state, int socket)
    {
        if (PeerAddress(socket) is [Internet6, ..] peer)
        {
            byte[] own = OwnAddress(socket);
            (state.Out, state.In) = (default(Key).With(own).With(peer), default(Key).With(peer).With(own));
        }
    }

    private static SocketKind KindOf(int socket) => (SocketKind)Sockets.Get(socket, SocketOption.Kind);

    private static byte[] OwnAddress(int socket) => Normalize(Sockets.OwnAddress(socket));

    private static byte[] PeerAddress(int socket) => Normalize(Sockets.PeerAddress(socket));

    // Gives each address one canonical form: the family, and then a Unix name, or a port and an IPv6 address.
    private static byte[] Normalize(ReadOnlySpan<byte> address) => address switch
    {
        [Internet, _, _, _, _, _, _, _, ..] =>
            [Internet6, .. address[2..4], .. MappedPrefix, .. address[4..8]],
        [Internet6, ..] when address.Length >= 24 =>
            [Internet6, .. address[2..4], .. address[8..24]],
        [Unix, _, 0, ..] => [Unix, .. address[2..]],
        [Unix, _, _, ..] => [Unix, .. UpToZero(address[2..])],
        _ => [],
    };

    private static ReadOnlySpan<byte> MappedPrefix => [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF];

    private static ReadOnlySpan<byte> UpToZero(ReadOnlySpan<byte> name) =>
        name.IndexOf((byte)0) is >= 0 and int end ? name[..end] : name;

    private static bool IsLoopback(ReadOnlySpan<byte> host) =>
        host.StartsWith(MappedPrefix) ? host[MappedPrefix.Length] is 0 or 127 : host.TrimStart((byte)0) is [] or [1];

    // The stream of the datagrams that are sent to an address. A local port has one, whichever address it was bound to.
    private Entry? DatagramQueue(byte[] address, bool isOwn) => address switch
    {
        [] or [Internet6, 0, 0, ..] => null,
        [Internet6, _, _, .. var host] when isOwn || IsLoopback(host) =>
            table[default(Key).With(address.AsSpan(0, address.Length - host.Length))],
        _ => table[default(Key).With(address)],
    };

    private Entry? EntryOf(int socket) => Files.Examine(socket) is ExtendedStatus status ? table[status.Key] : null;

    private void Join(int socket, byte[] server, int client, bool isClient)
    {
        if (EntryOf(socket) is not Entry entry)
        {
            return;
        }

        if (server is not [Unix, ..])
        {
            JoinByAddresses(ref entry.Shared, socket);
            return;
        }

        // The client of a Unix socket has no address, and may have gone already. But one client's connections are
        // accepted in the order that it made them, so both ends can count them.
        ref FileState queue = ref table[default(Key).With(server).With((ulong)client)].Shared;
        Key up = queue.Key.With((ulong)Interlocked.Increment(ref isClient ? ref queue.End : ref queue.Consumed));
        (entry.Shared.Out, entry.Shared.In) = isClient ? (up, up.With(1)) : (up.With(1), up);
    }

    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct Pair(int First, int Second);
}

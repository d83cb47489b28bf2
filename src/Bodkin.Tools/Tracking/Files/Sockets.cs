using System.Runtime.InteropServices;

namespace Bodkin.Tools.Tracking;

/// <summary>
/// Works out which stream a socket reads or writes, so that its two ends agree without knowing of each other.
/// </summary>
internal sealed unsafe class Sockets(Ledger ledger)
{
    private const int MaxAddressSize = 128;
    private const int SocketLevel = 1, TypeOption = 3, PeerOption = 17;

    private enum Family : byte
    {
        Unix = 1,
        Internet = 2,
        Internet6 = 10,
    }

    private enum Type
    {
        Stream = 1,
        Datagram = 2,
    }

    /// <summary>Whether it keeps messages apart.</summary>
    public static bool HasMessages(int socket) => (Type)Option(socket, TypeOption) != Type.Stream;

    /// <summary>The streams of a socket. A message may be sent to an address of its own.</summary>
    public (Entry In, Entry Out) StreamsOf(Opening opening, int socket, ReadOnlySpan<byte> destination)
    {
        ref Account account = ref opening.Entry.Shared;
        if (account.In == default && (Type)Option(socket, TypeOption) == Type.Datagram)
        {
            byte[] peer = destination.IsEmpty ? Address(SystemCall.Getpeername, socket) : Normalize(destination);
            return (
                Mailbox(Address(SystemCall.Getsockname, socket), isOwn: true) ?? opening.Entry,
                Mailbox(peer, isOwn: false) ?? opening.Streams.Out);
        }

        if (account.In == default)
        {
            JoinByAddresses(ref account, socket);
        }

        return account.In == default ? opening.Streams : (ledger[account.In], ledger[account.Out]);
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
            case SystemCall.Connect when (Type)Option(socket, TypeOption) != Type.Datagram:
                Join(socket, Address(SystemCall.Getpeername, socket), process, isClient: true);
                break;
            case SystemCall.Accept or SystemCall.Accept4:
                socket = (int)call.Result;
                Join(socket, Address(SystemCall.Getsockname, socket), Option(socket, PeerOption), isClient: false);
                break;
            case SystemCall.Bind when (Type)Option(socket, TypeOption) == Type.Datagram
                && Mailbox(Address(SystemCall.Getsockname, socket), isOwn: true) is Entry mailbox
                && !Kernel.IsReady(socket, forWriting: false):
                // What was sent to the address before now is lost.
                mailbox.Shared.Consumed = mailbox.Shared.End;
                break;
        }
    }

    private static void JoinByAddresses(ref Account account, int socket)
    {
        if (Address(SystemCall.Getpeername, socket) is [(byte)Family.Internet6, ..] peer)
        {
            byte[] own = Address(SystemCall.Getsockname, socket);
            (account.Out, account.In) = (default(Key).With(own).With(peer), default(Key).With(peer).With(own));
        }
    }

    // The first word of an option; that of the peer's credentials is its process id.
    private static int Option(int socket, int name)
    {
        int value = 0, size = sizeof(int);
        Kernel.Ask(SystemCall.Getsockopt, socket, SocketLevel, name, (long)&value, (long)&size);
        return value;
    }

    private static byte[] Address(SystemCall question, int socket)
    {
        byte* address = stackalloc byte[MaxAddressSize];
        int size = MaxAddressSize;
        return Kernel.Ask(question, socket, (long)address, (long)&size) < 0
            ? []
            : Normalize(new Span<byte>(address, Math.Min(size, MaxAddressSize)));
    }

    // Gives one spelling to each address: a family and then a name, or a port and an address of IPv6.
    private static byte[] Normalize(ReadOnlySpan<byte> address) => address switch
    {
        [(byte)Family.Internet, _, _, _, _, _, _, _, ..] =>
            [(byte)Family.Internet6, .. address[2..4], .. MappedPrefix, .. address[4..8]],
        [(byte)Family.Internet6, ..] when address.Length >= 24 =>
            [(byte)Family.Internet6, .. address[2..4], .. address[8..24]],
        [(byte)Family.Unix, _, 0, ..] => [(byte)Family.Unix, .. address[2..]],
        [(byte)Family.Unix, _, _, ..] => [(byte)Family.Unix, .. UpToZero(address[2..])],
        _ => [],
    };

    private static ReadOnlySpan<byte> MappedPrefix => [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xFF, 0xFF];

    private static ReadOnlySpan<byte> UpToZero(ReadOnlySpan<byte> name) =>
        name.IndexOf((byte)0) is >= 0 and int end ? name[..end] : name;

    private static bool IsLoopback(ReadOnlySpan<byte> host) =>
        host.StartsWith(MappedPrefix) ? host[MappedPrefix.Length] is 0 or 127 : host.TrimStart((byte)0) is [] or [1];

    // A port of this machine is one queue, whichever address it was bound to.
    private Entry? Mailbox(byte[] address, bool isOwn) => address switch
    {
        [] or [(byte)Family.Internet6, 0, 0, ..] => null,
        [(byte)Family.Internet6, _, _, .. var host] when isOwn || IsLoopback(host) =>
            ledger[default(Key).With(address.AsSpan(0, address.Length - host.Length))],
        _ => ledger[default(Key).With(address)],
    };

    private Entry? EntryOf(int socket) => Kernel.Status(socket) is FileStatus status ? ledger[status.Key] : null;

    private void Join(int socket, byte[] server, int client, bool isClient)
    {
        if (EntryOf(socket) is not Entry entry)
        {
            return;
        }

        if (server is not [(byte)Family.Unix, ..])
        {
            JoinByAddresses(ref entry.Shared, socket);
            return;
        }

        // A client has no address, and may be gone already. But its connections are accepted in the order of making.
        ref Account queue = ref ledger[default(Key).With(server).With((ulong)client)].Shared;
        Key up = queue.Key.With((ulong)Interlocked.Increment(ref isClient ? ref queue.End : ref queue.Consumed));
        (entry.Shared.Out, entry.Shared.In) = isClient ? (up, up.With(1)) : (up.With(1), up);
    }

    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct Pair(int First, int Second);
}

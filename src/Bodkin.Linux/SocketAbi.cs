using System.Buffers.Binary;
using System.Runtime.InteropServices;

namespace Bodkin.Linux;

internal enum SocketFamily : ushort
{
    Unix = 1,
    Internet = 2,
    Internet6 = 10,
}

internal enum SocketKind
{
    Stream = 1,
    Datagram = 2,
}

/// <summary>A level and a name, for <c>getsockopt</c> and <c>setsockopt</c>.</summary>
internal readonly record struct SocketOption(int Level, int Name)
{
    public const int SocketLevel = 1, TcpLevel = 6;

    public static SocketOption ReuseAddress => new(SocketLevel, 2);

    public static SocketOption Kind => new(SocketLevel, 3);

    /// <summary>The peer's credentials, of which the first word is its process id.</summary>
    public static SocketOption PeerProcess => new(SocketLevel, 17);

    public static SocketOption NoDelay => new(TcpLevel, 1);
}

[Flags]
internal enum MessageOptions
{
    None = 0,
    OutOfBand = 1,
    Peek = 2,
    Truncate = 0x20,
    DontWait = 0x40,
    WaitForAll = 0x100,
    ErrorQueue = 0x2000,
    NoSignal = 0x4000,
    CloseOnExec = 0x4000_0000,
}

/// <summary>An IPv4 address and a port: <c>struct sockaddr_in</c>.</summary>
[StructLayout(LayoutKind.Sequential, Size = 16)]
internal readonly record struct Endpoint(SocketFamily Family, ushort NetworkPort, uint NetworkAddress)
{
    public const uint Anywhere = 0, Loopback = 0x7F00_0001;

    public ushort Port => BinaryPrimitives.ReverseEndianness(NetworkPort);

    public static Endpoint At(uint address, ushort port) => new(
        SocketFamily.Internet, BinaryPrimitives.ReverseEndianness(port), BinaryPrimitives.ReverseEndianness(address));

    public byte[] ToBytes() => [.. MemoryMarshal.AsBytes([this])];
}

/// <summary><c>struct msghdr</c>.</summary>
internal readonly record struct MessageHeader(
    ulong Name, uint NameLength, ulong Vectors, ulong VectorCount, ulong Control, ulong ControlLength, int Flags)
{
    public const ulong NameLengthOffset = 8, ControlLengthOffset = 40, Size = 56;
}

/// <summary><c>struct mmsghdr</c>.</summary>
internal readonly record struct CountedMessage(MessageHeader Header, uint Length);

/// <summary>A <c>struct msghdr</c> that carries one descriptor, with all that it points to.</summary>
[StructLayout(LayoutKind.Sequential)]
internal unsafe struct DescriptorMessage
{
    private const int RightsType = 1;

    private readonly MessageHeader _header;
    private readonly IoVector _vector;
    private readonly Rights _rights;
    private readonly byte _content;

    /// <param name="address">Where the message will be when the call is made.</param>
    /// <param name="descriptor">The descriptor to send, or -1.</param>
    public DescriptorMessage(ulong address, int descriptor)
    {
        DescriptorMessage any = default;
        ulong shift = address - (ulong)&any;
        (ulong vector, ulong rights) = (shift + (ulong)&any._vector, shift + (ulong)&any._rights);
        _header = new MessageHeader(Name: 0, NameLength: 0, vector, VectorCount: 1, rights, (ulong)sizeof(Rights), 0);
        _vector = new IoVector(shift + (ulong)&any._content, 1);
        _rights = new Rights(sizeof(ulong) + (3 * sizeof(int)), SocketOption.SocketLevel, RightsType, descriptor);
    }

    /// <summary>The descriptor that was received, or -1 if no number was free for it.</summary>
    public readonly int Descriptor => _rights.Descriptor;

    /// <summary><c>struct cmsghdr</c>, and its data.</summary>
    private readonly record struct Rights(ulong Length, int Level, int Type, int Descriptor);
}

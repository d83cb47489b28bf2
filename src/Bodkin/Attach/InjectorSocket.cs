using System.Runtime.InteropServices;
using Bodkin.Host;

namespace Bodkin.Attach;

/// <summary>What the engine tells the injector.</summary>
internal enum Notice
{
    /// <summary>The engine has gone, or is about to.</summary>
    None,

    /// <summary>The threads can enter the engine. A <see cref="ThreadEntry"/> for each follows.</summary>
    Ready,

    /// <summary>The engine or the tool has failed, and has said why.</summary>
    Failed,

    Reported,

    /// <summary>The threads are leaving. The ranges of the engine's memory follow.</summary>
    Detached,
}

/// <summary>
/// The socket between the injector and the engine. The injector sends descriptors at the start, and after that only the
/// end of its stream, which asks for a detach. So its death asks for one too.
/// </summary>
internal static unsafe class InjectorSocket
{
    public const int LocalDomain = 1;
    public const int StreamClosedOnExec = 1 | (int)OpenOptions.CloseOnExec;

    private const int NoSignal = 0x4000;
    private const int WaitForAll = 0x100;
    private const int MaxLength = 64 << 20;

    private enum Direction
    {
        Receiving,
        Sending,
    }

    public static bool TrySend(int socket, Notice notice) => TrySend<byte>(socket, notice, []);

    public static bool TrySend<T>(int socket, Notice notice, ReadOnlySpan<T> items)
        where T : unmanaged
    {
        var header = new Header(notice, items.Length * sizeof(T));
        byte[] message = [.. new ReadOnlySpan<byte>(&header, sizeof(Header)), .. MemoryMarshal.AsBytes(items)];
        fixed (byte* start = message)
        {
            return Kernel.Call(SystemCall.Sendto, socket, start, message.Length, NoSignal).Value == message.Length;
        }
    }

    public static Notice Receive(int socket, out byte[] content)
    {
        Header header = default;
        bool hasHeader = TryFill(socket, new Span<byte>(&header, sizeof(Header))) && (uint)header.Length <= MaxLength;
        content = hasHeader ? new byte[header.Length] : [];
        return hasHeader && TryFill(socket, content) ? header.Notice : Notice.None;
    }

    public static void StopSending(int socket) => Kernel.Call(SystemCall.Shutdown, socket, (int)Direction.Sending);

    /// <summary>Wakes a thread that waits to read.</summary>
    public static void StopReceiving(EngineFile socket) =>
        Kernel.Call(SystemCall.Shutdown, socket.Descriptor, (int)Direction.Receiving);

    private static bool TryFill(int socket, Span<byte> bytes)
    {
        fixed (byte* start = bytes)
        {
            return bytes.IsEmpty
                || Kernel.Call(SystemCall.Recvfrom, socket, start, bytes.Length, WaitForAll).Value == bytes.Length;
        }
    }

    private readonly record struct Header(Notice Notice, int Length);
}

/// <summary>A <c>struct msghdr</c> that carries one descriptor, with all that it points to.</summary>
[StructLayout(LayoutKind.Sequential)]
internal unsafe struct DescriptorMessage
{
    public const ulong ReceiveClosedOnExec = 0x4000_0000;

    private const int SocketLevel = 1;
    private const int RightsType = 1;

    private readonly ulong _name;
    private readonly ulong _nameLength;
    private readonly ulong _vectors;
    private readonly ulong _vectorCount = 1;
    private readonly AddressAndSize _control;
    private readonly ulong _options;
    private readonly AddressAndSize _vector;
    private readonly Rights _rights;
    private readonly byte _content;

    /// <param name="address">Where the message will be when the call is made.</param>
    /// <param name="descriptor">The descriptor to send, or -1.</param>
    public DescriptorMessage(ulong address, int descriptor)
    {
        DescriptorMessage any = default;
        ulong shift = address - (ulong)&any;
        _vectors = shift + (ulong)&any._vector;
        _vector = new AddressAndSize(shift + (ulong)&any._content, 1);
        _control = new AddressAndSize(shift + (ulong)&any._rights, (ulong)sizeof(Rights));
        _rights = new Rights(sizeof(ulong) + (3 * sizeof(int)), SocketLevel, RightsType, descriptor);
    }

    /// <summary>The descriptor that was received, or -1 if no number was free for it.</summary>
    public readonly int Descriptor => _rights.Descriptor;

    private readonly record struct AddressAndSize(ulong Address, ulong Size);

    /// <summary><c>struct cmsghdr</c>, and its data.</summary>
    private readonly record struct Rights(ulong Length, int Level, int Type, int Descriptor);
}

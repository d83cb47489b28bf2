using System.Runtime.InteropServices;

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
    private const int MaxLength = 64 << 20;

    public static bool TrySend(int socket, Notice notice) => TrySend<byte>(socket, notice, []);

    public static bool TrySend<T>(int socket, Notice notice, ReadOnlySpan<T> items)
        where T : unmanaged
    {
        var header = new Header(notice, items.Length * sizeof(T));
        byte[] message = [.. new ReadOnlySpan<byte>(&header, sizeof(Header)), .. MemoryMarshal.AsBytes(items)];
        return Sockets.Send(socket, message).Value == message.Length;
    }

    public static Notice Receive(int socket, out byte[] content)
    {
        Header header = default;
        bool hasHeader = TryFill(socket, new Span<byte>(&header, sizeof(Header))) && (uint)header.Length <= MaxLength;
        content = hasHeader ? new byte[header.Length] : [];
        return hasHeader && TryFill(socket, content) ? header.Notice : Notice.None;
    }

    private static bool TryFill(int socket, Span<byte> bytes) =>
        bytes.IsEmpty || Sockets.Receive(socket, bytes, MessageOptions.WaitForAll).Value == bytes.Length;

    private readonly record struct Header(Notice Notice, int Length);
}

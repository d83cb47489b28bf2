using Bodkin.Linux;
using Microsoft.Win32.SafeHandles;

namespace Bodkin.Debugger.Transport;

/// <summary>The connection is of no more use. The message says what the debugger has done.</summary>
internal sealed class ConnectionException(string message) : Exception(message);

/// <summary>The socket to a debugger.</summary>
internal sealed class Connection(SafeFileHandle socket) : IDisposable
{
    private const int RetryMilliseconds = 100;

    public int Descriptor => socket.Descriptor();

    /// <summary>Once this is cancelled, a debugger that does not read is no longer waited for.</summary>
    public CancellationToken Cancellation { get; set; }

    /// <summary>What has arrived, without waiting.</summary>
    /// <exception cref="ConnectionException">The debugger has gone.</exception>
    public Span<byte> Receive(Span<byte> buffer) => Sockets.Receive(Descriptor, buffer) switch
    {
        { Value: > 0 and long length } => buffer[..(int)length],
        { Error: Errno.EAGAIN } => [],
        _ => throw Gone(),
    };

    /// <exception cref="ConnectionException">The debugger has gone.</exception>
    public void Send(ReadOnlySpan<byte> bytes)
    {
        while (!bytes.IsEmpty)
        {
            Result sent = Sockets.Send(Descriptor, bytes);
            if (!sent.Failed)
            {
                bytes = bytes[(int)sent.Value..];
            }
            else
            {
                _ = sent.Error == Errno.EAGAIN && !Cancellation.IsCancellationRequested
                    ? Polling.Wait([new PollEntry(Descriptor, PollEvents.Writable)], RetryMilliseconds)
                    : throw Gone();
            }
        }
    }

    public void Dispose() => socket.Dispose();

    private static ConnectionException Gone() => new("has gone without detaching");
}

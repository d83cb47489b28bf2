using Microsoft.Win32.SafeHandles;

namespace Bodkin.Debugger.Transport;

/// <summary>The connection is of no more use. The message says what the debugger has done.</summary>
internal sealed class ConnectionException(string message) : Exception(message);

/// <summary>The socket to a debugger.</summary>
internal sealed class Connection(SafeFileHandle socket) : IDisposable
{
    private const int RetryMilliseconds = 100;

    public int Descriptor => socket.Number();

    /// <summary>Once this is cancelled, a debugger that does not read is no longer waited for.</summary>
    public CancellationToken Patience { get; set; }

    /// <summary>What has arrived, without waiting.</summary>
    /// <exception cref="ConnectionException">The debugger has gone.</exception>
    public Span<byte> Receive(Span<byte> buffer) => Libc.Receive(Descriptor, buffer, buffer.Length, 0) switch
    {
        > 0 and nint length => buffer[..(int)length],
        < 0 when Libc.MayRetry => [],
        _ => throw Gone(),
    };

    /// <exception cref="ConnectionException">The debugger has gone.</exception>
    public void Send(ReadOnlySpan<byte> bytes)
    {
        while (!bytes.IsEmpty)
        {
            nint sent = Libc.Send(Descriptor, bytes, bytes.Length, Libc.NoSignal);
            if (sent >= 0)
            {
                bytes = bytes[(int)sent..];
            }
            else
            {
                _ = Libc.MayRetry && !Patience.IsCancellationRequested
                    ? Libc.Poll([new PollEntry(Descriptor, PollEntry.Output)], 1, RetryMilliseconds)
                    : throw Gone();
            }
        }
    }

    public void Dispose() => socket.Dispose();

    private static ConnectionException Gone() => new("has gone without detaching");
}

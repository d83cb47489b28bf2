using System.Runtime.InteropServices;
using System.Text;

namespace Bodkin.CommandLine;

/// <summary>
/// Standard output or error, for a GPU tool. <see cref="Console"/> would leave a terminal's keypad in another mode, and
/// a <see cref="FileStream"/> would not move a file's position.
/// </summary>
internal sealed partial class StandardStream(int descriptor) : Stream
{
    private const int Interrupted = 4, BrokenPipe = 32;

    public static StandardStream Output { get; } = new(1);

    public static StandardStream Error { get; } = new(2);

    public override bool CanRead => false;

    public override bool CanSeek => false;

    public override bool CanWrite => true;

    public override long Length => throw new NotSupportedException();

    public override long Position { get => Length; set => SetLength(value); }

    public void Print(string text) => Write(Encoding.UTF8.GetBytes(text));

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    /// <summary>What nobody reads any more is dropped.</summary>
    public override void Write(ReadOnlySpan<byte> buffer)
    {
        while (!buffer.IsEmpty)
        {
            int written = (int)Write(descriptor, buffer, buffer.Length);
            buffer = written >= 0 ? buffer[written..] : Marshal.GetLastPInvokeError() switch
            {
                Interrupted => buffer,
                BrokenPipe => [],
                _ => throw new IOException(Marshal.GetLastPInvokeErrorMessage()),
            };
        }
    }

    public override void Flush()
    {
    }

    public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    [LibraryImport("libc", EntryPoint = "write", SetLastError = true)]
    private static partial nint Write(int descriptor, ReadOnlySpan<byte> bytes, nint count);
}

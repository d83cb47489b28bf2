using System.Text;

namespace Bodkin.Linux;

/// <summary>
/// Standard output or error, for a GPU tool. <see cref="Console"/> would leave a terminal's keypad in another mode, and
/// a <see cref="FileStream"/> would not move a file's position.
/// </summary>
internal sealed class StandardStream(int descriptor) : Stream
{
    public static StandardStream Output { get; } = new(Files.StandardOutput);

    public static StandardStream Error { get; } = new(Files.StandardError);

    public override bool CanRead => false;

    public override bool CanSeek => false;

    public override bool CanWrite => true;

    public override long Length => throw new NotSupportedException();

    public override long Position { get => Length; set => SetLength(value); }

    public void Print(string text) => Write(Encoding.UTF8.GetBytes(text));

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    /// <summary>Output to a pipe that has no reader is dropped.</summary>
    public override void Write(ReadOnlySpan<byte> buffer)
    {
        if (Files.WriteAll(descriptor, buffer) is { Error: not Errno.EPIPE } result)
        {
            result.OrThrow();
        }
    }

    public override void Flush()
    {
    }

    public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();
}

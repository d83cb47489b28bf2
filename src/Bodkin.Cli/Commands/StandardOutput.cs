using System.Text;

namespace Bodkin.Cli.Commands;

/// <summary>Standard output, for long results. A <see cref="FileStream"/> would not move a file's position.</summary>
internal sealed class StandardOutput : Stream
{
    private const int BufferSize = 64 << 10;

    public override bool CanRead => false;

    public override bool CanSeek => false;

    public override bool CanWrite => true;

    public override long Length => throw new NotSupportedException();

    public override long Position { get => Length; set => SetLength(value); }

    public static StreamWriter OpenText() => new(new StandardOutput(), new UTF8Encoding(false), BufferSize);

    public override void Write(byte[] buffer, int offset, int count)
    {
        if (Files.WriteAll(Files.StandardOutput, buffer.AsSpan(offset, count)) is { Failed: true } refused)
        {
            throw new FailureException($"cannot write to standard output: {refused.Message}");
        }
    }

    public override void Flush()
    {
    }

    public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();
}

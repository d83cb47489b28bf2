using System.Text;

namespace Bodkin.Cli.Commands;

/// <summary>
/// Where an off-line command writes: the file named by <c>-o</c>, or standard output. The file is not touched until
/// there is something to write, so a command that fails first leaves the old one.
/// </summary>
internal sealed class CommandOutput : Stream
{
    private const int TextBufferSize = 64 << 10, ProgressStep = 16 << 20;

    private readonly OsString? _path;
    private readonly Progress _progress = new();
    private int? _file;
    private long _written;

    /// <exception cref="FailureException">The file is one of the command's inputs.</exception>
    public CommandOutput(OsString? path, IEnumerable<OsString> inputs)
    {
        _path = path is { Raw: "/dev/stdout" } ? null : path;
        RequireApart(_path ?? OsString.Empty, inputs);
    }

    public override bool CanRead => false;

    public override bool CanSeek => false;

    public override bool CanWrite => true;

    public override long Length => throw new NotSupportedException();

    public override long Position { get => Length; set => throw new NotSupportedException(); }

    /// <exception cref="FailureException">The output is one of the inputs, by whatever name.</exception>
    public static void RequireApart(OsString output, IEnumerable<OsString> inputs)
    {
        if (!Files.Status(output, out FileStatus old).Failed
            && inputs.Any(input => !Files.Status(input, out FileStatus status).Failed && status.Id == old.Id))
        {
            throw Help.Mistake($"-o would overwrite {output}, which is being read");
        }
    }

    public StreamWriter OpenText() => new(this, new UTF8Encoding(false), TextBufferSize);

    /// <summary>Makes the file, even if nothing has been written.</summary>
    public void Complete() => Write([]);

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        const OpenOptions Anew = OpenOptions.Write | OpenOptions.Create | OpenOptions.Truncate | OpenOptions.NoTerminal;
        _file ??= _path is OsString path
            ? Files.DescriptorNamedBy(path) ?? (int)Checked(Files.Open(path, Anew)).Value
            : Files.StandardOutput;
        Checked(Files.WriteAll(_file.Value, buffer));
        long steps = _written / ProgressStep;
        _written += buffer.Length;

        // What reads a pipe may be using the terminal itself.
        if (_written / ProgressStep > steps && Files.Status(_file.Value).IsRegular)
        {
            _progress.Show($"wrote {_written >> 20} MiB");
        }
    }

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override void Flush()
    {
    }

    public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    public override void SetLength(long value) => throw new NotSupportedException();

    protected override void Dispose(bool disposing)
    {
        _progress.Dispose();
        base.Dispose(disposing);
    }

    private Result Checked(Result result) => result.Failed
        ? throw new FailureException($"cannot write {_path?.ToString() ?? "to standard output"}: {result.Message}")
        : result;
}

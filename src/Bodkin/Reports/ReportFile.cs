using System.Text;
using Bodkin.Host;

namespace Bodkin.Reports;

/// <summary>
/// The file that a tool writes to. It is opened before the program runs, and held as an <see cref="EngineFile"/>, so
/// nothing that the program does to its folder, descriptors or limits can misplace it.
/// </summary>
/// <param name="pattern">The absolute path, in which <c>%p</c> stands for the process's id.</param>
internal sealed class ReportFile(Func<string, OsString> pattern) : Stream
{
    private const OpenOptions ForWriting = OpenOptions.Write | OpenOptions.Create | OpenOptions.NoTerminal;

    private const int WriterBufferSize = 32 << 10;

    // What the tool writes before the file is open.
    private MemoryStream? _early;
    private StreamWriter? _writer;
    private EngineFile? _file;
    private bool _isRegular;

    public OsString Path { get; private set; } = OsString.Empty;

    public OsString PathOrPattern => IsOpen ? Path : pattern("%p");

    public bool IsOpen => !Path.IsEmpty;

    /// <summary>
    /// Whether a whole tree of processes appends to this one file. Set it before the file is opened.
    /// </summary>
    public bool IsShared { get; set; }

    /// <summary>Whether it is a descriptor that the user's shell has opened, such as <c>/dev/stdout</c>.</summary>
    public bool IsInherited => Files.DescriptorNamedBy(pattern("")) is not null;

    /// <summary>The descriptor, or -1.</summary>
    public int Descriptor => _file?.Descriptor ?? -1;

    public StreamWriter Writer => _writer ??= new StreamWriter(this, new UTF8Encoding(false), WriterBufferSize);

    public override bool CanRead => false;

    public override bool CanSeek => false;

    public override bool CanWrite => true;

    public override long Length => Position;

    public override long Position
    {
        get => _isRegular && _file is not null ? Files.Position(_file.Descriptor).Value : 0;
        set => throw new NotSupportedException();
    }

    /// <summary>Opens the first program's report, in place of any old one.</summary>
    public void OpenFirst(FileId[] program)
    {
        Path = pattern($"{Kernel.ProcessId}");
        if (!Files.Status(Path, out FileStatus status).Failed && program.Contains(status.Id))
        {
            throw new FailureException($"cannot write the report to {Path}: that is the program");
        }

        Hold(Files.DescriptorNamedBy(Path) is int inherited
            ? Files.CopyForWriting(inherited)
            : Files.Open(Path, ForWriting | OpenOptions.Truncate | (IsShared ? OpenOptions.Append : default)));
    }

    /// <summary>Takes over the shared report from the engine that executed this one.</summary>
    public void Adopt(int descriptor)
    {
        OsString path = Files.ReadLink(Files.PathTo(descriptor));
        Path = path.IsEmpty || IsInherited ? pattern("") : path;
        _isRegular = Files.Status(descriptor).IsRegular && !IsInherited;
        _file = EngineFile.Adopt(descriptor);
        Interlocked.Exchange(ref _early, null)?.WriteTo(this);
    }

    /// <summary>Opens the report of a child or an executed program, under a name that is not in use.</summary>
    public void OpenNext()
    {
        if ((IsShared || IsInherited) && IsOpen)
        {
            return;
        }

        using var lifted = new LiftedLimit(Resource.OpenFiles);
        OsString own = pattern($"{Kernel.ProcessId}");
        if (own == pattern("") && !Files.Status(own, out FileStatus status).Failed && !status.IsRegular)
        {
            // A pipe or a device is shared.
            if (!IsOpen)
            {
                Hold(Files.Open(Path = own, ForWriting | OpenOptions.Append));
            }

            return;
        }

        _file?.Close();
        _file = null;
        own = own == pattern("") ? new OsString($"{own.Raw}.{Kernel.ProcessId}") : own;
        Result opened = Files.Open(Path = own, ForWriting | OpenOptions.Exclusive);
        for (int number = 1; opened.Error == Errno.EEXIST; number++)
        {
            opened = Files.Open(Path = new OsString($"{own.Raw}.{number}"), ForWriting | OpenOptions.Exclusive);
        }

        Hold(opened);
    }

    public void FlushWriter() => _writer?.Flush();

    /// <summary>Takes back what was written past a position, if the file allows.</summary>
    public override void SetLength(long value)
    {
        if (_isRegular && !IsShared && _file is not null)
        {
            Kernel.Call(SystemCall.Ftruncate, _file.Descriptor, value);
            Kernel.Call(SystemCall.Lseek, _file.Descriptor, value);
        }
    }

    public override void Write(ReadOnlySpan<byte> buffer)
    {
        if (!IsOpen)
        {
            (_early ??= new()).Write(buffer);
        }

        using var lifted = new LiftedLimit(Resource.FileSize);
        if (_file is not null && Files.WriteAll(_file.Descriptor, buffer) is { Failed: true } refused)
        {
            throw CannotWrite(refused);
        }
    }

    public override void Write(byte[] buffer, int offset, int count) => Write(buffer.AsSpan(offset, count));

    public override void Flush()
    {
    }

    public override int Read(byte[] buffer, int offset, int count) => throw new NotSupportedException();

    public override long Seek(long offset, SeekOrigin origin) => throw new NotSupportedException();

    private void Hold(Result opened)
    {
        int descriptor = opened.Failed ? throw CannotWrite(opened) : (int)opened.Value;
        _isRegular = Files.Status(descriptor).IsRegular && !IsInherited;
        _file = EngineFile.CopyOf(descriptor);
        Files.Close(descriptor);
        if (_file is null)
        {
            throw CannotWrite(Errno.EMFILE);
        }

        Interlocked.Exchange(ref _early, null)?.WriteTo(this);
    }

    private FailureException CannotWrite(Result reason) => new($"cannot write the report to {Path}: {reason.Message}");
}

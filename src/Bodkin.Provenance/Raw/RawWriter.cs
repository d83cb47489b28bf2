using System.Runtime.CompilerServices;
using System.Text;

namespace Bodkin.Provenance;

/// <summary>
/// Writes a raw file that other processes append to as well. What Bodkin adds to DataTracker's format has the form of
/// comments, so readers of that format pass over it.
/// </summary>
/// <param name="output">Gets whole lines only.</param>
/// <param name="batchSize">The most bytes that <paramref name="output"/> writes atomically.</param>
internal sealed class RawWriter(Stream output, int batchSize)
{
    private readonly byte[] _buffer = new byte[batchSize + RawLines.MaxLength];
    private int _length;

    public void Execute(int process, RawPath program, bool isFirst)
    {
        Line($"x:{process}:{Inner(program)}");
        if (isFirst)
        {
            Line($"#bodkin:{RawRecord.CurrentVersion}");
        }
    }

    public void Fork(int child, int parent) => Line($"#fork:{child}:{parent}");

    public void Open(int ufd, RawPath path, Target target)
    {
        if (target is Target.File file)
        {
            Line($"#file:ufd{ufd}:{file.Process}:{file.Number}:{file.Size}");
        }
        else if (target is Target.Again again)
        {
            Line($"#again:ufd{ufd}:{again.Process}:{again.Number}");
        }
        else if (target is Target.Streams streams)
        {
            Line($"#stream:ufd{ufd}:{streams.Process}:{streams.In}:{streams.Out}");
        }

        Line($"o:ufd{ufd}:{Last(path)}");
    }

    public void Use(RawPath program, RawPath path) => Line($"u:{Inner(program)}:{Last(path)}");

    public void Generate(Generation how, RawPath program, RawPath path)
    {
        string word = how switch
        {
            Generation.Created => "created",
            Generation.Truncated => "truncated",
            _ => "updated",
        };
        Line($"#g:{word}");
        Line($"g:{(char)how}:{Inner(program)}:{Last(path)}");
    }

    public void Close(int ufd) => Line($"c:ufd{ufd}");

    public void Read(int ufd, long offset, long length) => Line($"#read:ufd{ufd}:{offset}:{length}");

    public void Write(int ufd, long offset, long length) => Line($"#write:ufd{ufd}:{offset}:{length}");

    public void Derive(int ufd, int source, Run run, string kind) =>
        Line($"w:{kind}:ufd{ufd}:{run.Offset}:ufd{source}:{run.SourceOffset}:{run.Length}");

    public void Mix(int ufd, int source, Run run) =>
        Line($"#mix:ufd{ufd}:{run.Offset}:{run.Length}:ufd{source}:{run.SourceOffset}:{run.Spread}");

    public void Resize(int file, long size) => Line($"#size:{file}:{size}");

    public void Find(int file, long size, RawPath path) => Line($"#path:{file}:{size}:{Last(path)}");

    public void Name(Naming how, int process, RawPath from, RawPath to)
    {
        string word = how switch
        {
            Naming.Rename => "rename",
            Naming.Exchange => "exchange",
            _ => "link",
        };
        Line($"#{word}:{process}:{Inner(from)}:{Last(to)}");
    }

    public void Unlink(RawPath path) => Line($"#unlink:{Last(path)}");

    public void Flush()
    {
        if (_length > 0)
        {
            output.Write(_buffer, 0, _length);
            _length = 0;
        }
    }

    // A final blank is escaped, because the reader trims blanks that an editor may have added.
    private static string Last(RawPath path) => path.Text is [.. var start, ' '] ? start + @"\x20" : path.Text;

    private static string Inner(RawPath path) => Last(path).Replace(":", @"\x3a", StringComparison.Ordinal);

    private void Line([InterpolatedStringHandlerArgument("")] LineBuilder line)
    {
        line.AppendLiteral("\n");
        if (line.End > batchSize && _length > 0)
        {
            output.Write(_buffer, 0, _length);
            _buffer.AsSpan(_length..line.End).CopyTo(_buffer);
            _length = line.End - _length;
        }
        else
        {
            _length = line.End;
        }

        if (_length >= batchSize)
        {
            Flush();
        }
    }

    /// <summary>Formats a line straight into the buffer, after the lines that are there.</summary>
    [InterpolatedStringHandler]
    private struct LineBuilder
    {
        private readonly byte[] _bytes;

        [System.Diagnostics.CodeAnalysis.SuppressMessage("Style", "IDE0060", Justification = "The compiler's form.")]
        public LineBuilder(int literalLength, int formattedCount, RawWriter writer) =>
            (_bytes, End) = (writer._buffer, writer._length);

        public int End { get; private set; }

        public void AppendLiteral(string text) => End += Encoding.UTF8.GetBytes(text, _bytes.AsSpan(End));

        public void AppendFormatted(string text) => AppendLiteral(text);

        public void AppendFormatted<T>(T value)
            where T : IUtf8SpanFormattable
        {
            value.TryFormat(_bytes.AsSpan(End), out int written, [], null);
            End += written;
        }
    }
}

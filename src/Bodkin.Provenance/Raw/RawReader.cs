using System.Text;
using static Bodkin.Provenance.RawRecord;

namespace Bodkin.Provenance;

/// <summary>
/// Reads a raw file of DataTracker's or of Bodkin's. It refuses a record whose ufd has not been opened.
/// </summary>
internal sealed class RawReader
{
    private readonly HashSet<int> _ufds = [];
    private readonly Dictionary<int, Target> _targets = [];
    private byte[] _program = [];
    private bool _isExtended;

    /// <exception cref="RawFormatException">A line is not a record.</exception>
    public static IEnumerable<RawRecord> Read(Stream input)
    {
        var reader = new RawReader();
        using IEnumerator<(long Number, byte[] Text)> lines = RawLines.Read(input).GetEnumerator();
        for (bool isFirst = true, hasLine = lines.MoveNext(); hasLine; isFirst = false)
        {
            // DataTracker's format starts with an x record, so Bodkin's version is on the second line: read one ahead.
            (long number, byte[] line) = lines.Current;
            hasLine = lines.MoveNext();
            bool hasVersion = hasLine && lines.Current.Text.AsSpan().StartsWith("#bodkin:"u8);
            if (hasVersion)
            {
                reader = new RawReader { _isExtended = true };
                CheckVersion(new Fields(lines.Current.Text, lines.Current.Number, hasEscapes: false));
                hasLine = lines.MoveNext();
            }

            if (hasVersion || isFirst)
            {
                yield return new Started();
            }

            if (reader.Parse(line, number) is RawRecord record)
            {
                yield return record;
            }
        }
    }

    private static void CheckVersion(Fields fields)
    {
        fields.Next("a record");
        if (fields.Integer("a version") is > CurrentVersion and int version)
        {
            throw fields.Problem($"version {version} of the format needs a newer Bodkin");
        }
    }

    private static Named ParseNaming(Naming how, ref Fields fields) =>
        new(how, fields.Process(), fields.InnerPath(), fields.Path());

    private RawRecord? Parse(ReadOnlySpan<byte> line, long number)
    {
        var fields = new Fields(line, number, _isExtended);
        ReadOnlySpan<byte> type = fields.Next("a record");
        RawRecord? record = type is [(byte)'#', ..] && !_isExtended
            ? ParseComment(line, ref fields)
            : Encoding.Latin1.GetString(type) switch
            {
                "x" => ParseExecution(ref fields),
                "o" => ParseOpening(ref fields),
                "u" => new Used(ParseProgram(ref fields), fields.Path()),
                "g" => ParseGeneration(ref fields),
                "w" => ParseRun(ref fields),
                "c" => new Closed(KnownUfd(ref fields)),
                "#fork" => new Forked(fields.Process(), fields.Process()),
                "#file" => Describe(fields.Ufd(), new Target.File(fields.Process(), fields.File(), fields.Size())),
                "#again" => Describe(fields.Ufd(), new Target.Again(fields.Process(), fields.File())),
                "#stream" => Describe(fields.Ufd(), new Target.Streams(fields.Process(), fields.File(), fields.File())),
                "#read" => ParseAccess(ref fields, isRead: true),
                "#write" => ParseAccess(ref fields, isRead: false),
                "#mix" => ParseMix(ref fields),
                "#size" => new Resized(fields.File(), fields.Size()),
                "#path" => new Found(fields.File(), fields.Size(), fields.Path()),
                "#rename" => ParseNaming(Naming.Rename, ref fields),
                "#exchange" => ParseNaming(Naming.Exchange, ref fields),
                "#link" => ParseNaming(Naming.Link, ref fields),
                "#unlink" => new Unlinked(fields.Path()),
                ['#', ..] => ParseComment(line, ref fields),
                _ => throw fields.Unexpected("a record of type x, o, u, g, w or c", type),
            };
        if (record is not Comment)
        {
            fields.End();
        }

        return record;
    }

    private static Comment ParseComment(ReadOnlySpan<byte> line, ref Fields fields) =>
        line.StartsWith("#bodkin:"u8)
            ? throw fields.Problem("the x record that goes before the version is missing")
            : new Comment(RawPath.FromBytes(line[1..]).Text);

    private Executed ParseExecution(ref Fields fields)
    {
        int process = fields.Process();
        _program = [.. fields.Rest, (byte)':'];
        return new Executed(process, fields.Path());
    }

    // DataTracker does not escape colons, so the end of the program's path is guessed. That path is nearly always the
    // one in the last x record.
    private RawPath ParseProgram(ref Fields fields) =>
        _isExtended ? fields.InnerPath()
        : _program.Length > 0 && fields.Rest.StartsWith(_program) ? fields.Path(_program.Length - 1)
        : fields.Rest.IndexOf(":/"u8) is >= 0 and int length ? fields.Path(length)
        : fields.InnerPath();

    // The target is kept for the o record that follows.
    private RawRecord? Describe(int ufd, Target target)
    {
        _targets[ufd] = target;
        return null;
    }

    private Opened ParseOpening(ref Fields fields)
    {
        int ufd = fields.Ufd();
        _ufds.Add(ufd);
        _targets.Remove(ufd, out Target? target);
        return new Opened(ufd, fields.Path(), target);
    }

    private Generated ParseGeneration(ref Fields fields)
    {
        ReadOnlySpan<byte> letter = fields.Next("c, t or u");
        return letter is [(byte)Generation.Created or (byte)Generation.Truncated or (byte)Generation.Updated]
            ? new Generated((Generation)letter[0], ParseProgram(ref fields), fields.Path())
            : throw fields.Unexpected("c, t or u", letter);
    }

    private Derived ParseRun(ref Fields fields)
    {
        const string Kinds = "SEQ, REP or NONE";
        ReadOnlySpan<byte> kind = fields.Next(Kinds);
        bool isSequence = kind.SequenceEqual("SEQ"u8);
        if (!isSequence && !kind.SequenceEqual("REP"u8) && !kind.SequenceEqual("NONE"u8))
        {
            throw fields.Unexpected(Kinds, kind);
        }

        (int ufd, long offset) = (KnownUfd(ref fields), fields.Offset());
        (int source, long sourceOffset) = (KnownUfd(ref fields), fields.Offset());
        long length = fields.Length(Math.Max(offset, sourceOffset));
        return new Derived(ufd, source, new Run(offset, length, sourceOffset, isSequence || length == 1 ? 0 : 1));
    }

    private Derived ParseMix(ref Fields fields)
    {
        (int ufd, long offset, long length) = ParseRange(ref fields);
        (int source, long sourceOffset, long spread) = ParseRange(ref fields);
        return new Derived(ufd, source, new Run(offset, length, sourceOffset, spread));
    }

    private RawRecord ParseAccess(ref Fields fields, bool isRead)
    {
        (int ufd, long offset, long length) = ParseRange(ref fields);
        return isRead ? new Read(ufd, offset, length) : new Written(ufd, offset, length);
    }

    private (int Ufd, long Offset, long Length) ParseRange(ref Fields fields)
    {
        (int ufd, long offset) = (KnownUfd(ref fields), fields.Offset());
        return (ufd, offset, fields.Length(offset));
    }

    private int KnownUfd(ref Fields fields)
    {
        int ufd = fields.Ufd();
        return _ufds.Contains(ufd) ? ufd : throw fields.Problem($"ufd{ufd} has not been opened");
    }
}

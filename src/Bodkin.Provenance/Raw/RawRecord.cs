namespace Bodkin.Provenance;

/// <summary>How a file came to be open for writing. Each value is its letter in a <c>g</c> record.</summary>
internal enum Generation
{
    Created = 'c',
    Truncated = 't',
    Updated = 'u',
}

/// <summary>The ways to give a file another name.</summary>
internal enum Naming
{
    Rename,
    Exchange,
    Link,
}

/// <summary>Which bytes of a source some consecutive bytes of an output came from.</summary>
/// <param name="Offset">Where they start in the output.</param>
/// <param name="Length">How many they are.</param>
/// <param name="SourceOffset">Where their sources start.</param>
/// <param name="Spread">
/// Zero for a sequence, in which successive bytes come from successive bytes of the source. Otherwise each byte comes
/// from all the source bytes in a range of this length.
/// </param>
internal readonly record struct Run(long Offset, long Length, long SourceOffset, long Spread = 0)
{
    public long End => Offset + Length;

    public bool IsSequence => Spread == 0;

    public long SourceEnd => SourceOffset + (IsSequence ? Length : Spread);

    /// <summary>DataTracker's name for the run. It applies only if each byte has one source byte.</summary>
    public string Kind => Length == 1 ? "NONE" : IsSequence ? "SEQ" : "REP";

    /// <summary>The part that lies within some offsets of the output, which it must overlap.</summary>
    public Run Within(long start, long end)
    {
        long skipped = Math.Max(0, start - Offset);
        return new Run(
            Offset + skipped, Math.Min(end, End) - Offset - skipped, SourceOffset + (IsSequence ? skipped : 0), Spread);
    }
}

/// <summary>What a line of a raw file says. <c>docs/provenance.md</c> describes the format.</summary>
internal abstract record RawRecord
{
    /// <summary>The version of the records that Bodkin adds to DataTracker's.</summary>
    public const int CurrentVersion = 1;

    /// <summary>No offset or length is larger, so sums of two cannot overflow.</summary>
    public const long MaxOffset = 1L << 61;

    internal sealed record Comment(string Text) : RawRecord;

    /// <summary>A recording begins. Its numbers have nothing to do with those of any before it.</summary>
    internal sealed record Started : RawRecord;

    internal sealed record Executed(int Process, RawPath Program) : RawRecord;

    internal sealed record Forked(int Child, int Parent) : RawRecord;

    /// <summary>An <c>o</c> record. In DataTracker's own files it has no target.</summary>
    internal sealed record Opened(int Ufd, RawPath Path, Target? Target) : RawRecord;

    internal sealed record Used(RawPath Program, RawPath Path) : RawRecord;

    internal sealed record Generated(Generation How, RawPath Program, RawPath Path) : RawRecord;

    internal sealed record Closed(int Ufd) : RawRecord;

    internal sealed record Read(int Ufd, long Offset, long Length) : RawRecord;

    /// <summary>
    /// Bytes were replaced. The <see cref="Derived"/> records that follow give the sources of those that have any.
    /// </summary>
    internal sealed record Written(int Ufd, long Offset, long Length) : RawRecord;

    internal sealed record Derived(int Ufd, int Source, Run Run) : RawRecord;

    internal sealed record Resized(int File, long Size) : RawRecord;

    /// <summary>Says which file a path leads to, for one that need not have been opened.</summary>
    internal sealed record Found(int File, long Size, RawPath Path) : RawRecord;

    internal sealed record Named(Naming How, int Process, RawPath From, RawPath To) : RawRecord;

    internal sealed record Unlinked(RawPath Path) : RawRecord;
}

/// <summary>What a ufd is open on, and in which process.</summary>
internal abstract record Target(int Process)
{
    internal sealed record File(int Process, int Number, long Size) : Target(Process);

    /// <summary>A file that has had a ufd before, and whose path may since have changed.</summary>
    internal sealed record Again(int Process, int Number) : Target(Process);

    /// <summary>A pipe, socket or device: the stream that is read, and the one that is written.</summary>
    internal sealed record Streams(int Process, int In, int Out) : Target(Process);
}

/// <summary>A raw file is not in the format.</summary>
internal sealed class RawFormatException(long line, string problem) : Exception($"line {line}: {problem}");

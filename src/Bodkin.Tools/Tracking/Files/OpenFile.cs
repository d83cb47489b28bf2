using Bodkin.Linux;
using Bodkin.Provenance;

namespace Bodkin.Tools.Tracking;

/// <summary>A watched file, pipe, socket or device that one process has open, by descriptors or mappings.</summary>
internal sealed class OpenFile(Entry entry, FileKind kind, RawPath path, OpenOptions options)
{
    public Entry Entry => entry;

    public FileKind Kind => kind;

    public RawPath Path => path;

    /// <summary>Whether its bytes stay at their offsets, as those of a stream do not.</summary>
    public bool IsFile => kind is FileKind.Regular or FileKind.Disk;

    public bool CanRead => !options.HasFlag(OpenOptions.Write);

    public bool CanWrite => options.AllowWriting();

    /// <summary>Whether the process had it from its start, or was sent it.</summary>
    public bool IsInherited { get; init; }

    public int Holders { get; set; }

    /// <summary>Its number in the records, or zero while it has none.</summary>
    public int Ufd { get; set; }

    /// <summary>Whether it has had a ufd, so that its path may be out of date.</summary>
    public bool HasHadUfd { get; set; }

    /// <summary>The streams that its ufd stands for.</summary>
    public (Entry In, Entry Out) Streams { get; set; }

    /// <summary>The ufd under which a file is being read.</summary>
    public View View { get; set; }
}

/// <summary>
/// A ufd for reading a file, and the range that has been read under it. If the file changes and that range is read
/// again, a new ufd takes over, so that one mark never stands for two different bytes.
/// </summary>
/// <param name="Ufd">The source in the marks, or zero before the first read.</param>
/// <param name="Changes">The file's count of changes at the first read.</param>
/// <param name="Start">The lowest offset read.</param>
/// <param name="End">The end of the highest.</param>
internal readonly record struct View(int Ufd, long Changes, long Start, long End);

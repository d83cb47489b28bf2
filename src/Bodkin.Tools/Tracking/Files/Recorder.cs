using System.Runtime.InteropServices;
using Bodkin.Provenance;
using Bodkin.Taint;

namespace Bodkin.Tools.Tracking;

/// <summary>Writes the records of openings, and of the bytes that pass through them.</summary>
internal sealed class Recorder(RawWriter writer, Ledger ledger, OffsetTracker taint, RawPath program)
{
    // DataTracker's format needs a record for each mark of a byte, and a checksum's bytes have millions.
    private const int MostMarksListed = 256;

    private readonly RunBuilder _runs = new(writer);
    private readonly List<Mark> _marks = [];

    public RawWriter Writer => writer;

    /// <summary>The process whose system call is being recorded.</summary>
    public int Process { get; set; }

    /// <summary>Gives an opening its ufd.</summary>
    public void Announce(Opening opening, Generation how = Generation.Updated)
    {
        Close(opening);
        opening.Ufd = Open(opening);
        if (opening.CanWrite)
        {
            writer.Generate(how, program, opening.Path);
        }
    }

    public void Close(Opening opening)
    {
        CloseView(opening);
        if (opening.Ufd != 0)
        {
            writer.Close(opening.Ufd);
        }

        (opening.Ufd, opening.View) = (0, default);
    }

    /// <summary>Notes a read, and returns the source for the marks of its bytes.</summary>
    public int Read(Opening opening, long offset, long length)
    {
        int ufd = UfdOf(opening);
        if (!opening.IsFile)
        {
            return ufd;
        }

        (View view, long changes, long end) = (opening.View, opening.Entry.Shared.Changes, offset + length);
        if (view.Ufd == 0 || (view.Changes != changes && offset < view.End && view.Start < end))
        {
            CloseView(opening);
            view = new View(view.Ufd == 0 ? ufd : Open(opening), changes, offset, end);
        }

        opening.View = view with { Start = Math.Min(view.Start, offset), End = Math.Max(view.End, end) };
        writer.Read(view.Ufd, offset, length);
        return view.Ufd;
    }

    /// <summary>Notes a write of bytes that are in memory, in any number of places.</summary>
    public void Write(Opening opening, long offset, long length, ReadOnlySpan<Place> places = default)
    {
        writer.Write(_runs.Output = UfdOf(opening), offset, length);
        long next = offset;
        foreach (Place place in places)
        {
            foreach (MarkRun run in taint.Runs(place))
            {
                Add(next + (long)run.Start, run);
            }

            next += (long)place.Length;
        }

        FinishWrite(opening, offset, length);
    }

    /// <summary>Notes a write of bytes that the kernel took from a source, and that were never in memory.</summary>
    public void Copy(Opening opening, long offset, long length, Mark first)
    {
        writer.Write(_runs.Output = UfdOf(opening), offset, length);
        _runs.AddSequence(offset, length, first);
        FinishWrite(opening, offset, length);
    }

    public void Resize(Entry file, long size)
    {
        ref Account account = ref file.Shared;
        if (account.IsInRecords)
        {
            writer.Resize(account.Number, size);
            writer.Flush();
        }

        (long before, account.End) = (account.End, size);
        account.Change(Math.Min(before, size), Math.Max(before, size));
    }

    /// <summary>An opening's ufd. One that the process has inherited gets it only when it is used.</summary>
    public int UfdOf(Opening opening)
    {
        if (opening.Ufd == 0)
        {
            Announce(opening);
        }

        return opening.Ufd;
    }

    private int Open(Opening opening)
    {
        int ufd = ledger.NextUfd();
        ref Account account = ref opening.Entry.Shared;
        (Entry input, Entry output) = opening.Streams;
        Target target = !opening.IsFile ? new Target.Streams(Process, input.Shared.Number, output.Shared.Number)
            : opening.WasAnnounced ? new Target.Again(Process, account.Number)
            : new Target.File(Process, account.Number, account.End);
        writer.Open(ufd, opening.Path, target);
        (opening.WasAnnounced, account.IsInRecords) = (true, true);
        if (opening.CanRead)
        {
            writer.Use(program, opening.Path);
        }

        return ufd;
    }

    private void CloseView(Opening opening)
    {
        if (opening.View.Ufd != 0 && opening.View.Ufd != opening.Ufd)
        {
            writer.Close(opening.View.Ufd);
        }
    }

    private void FinishWrite(Opening opening, long offset, long length)
    {
        _runs.Finish();
        if (opening.IsFile)
        {
            // A process that maps the file records a read as soon as it sees the change, and that must come second.
            writer.Flush();
            ref Account account = ref opening.Entry.Shared;
            account.End = Math.Max(account.End, offset + length);
            account.Change(offset, offset + length);
        }
    }

    private void Add(long offset, MarkRun run)
    {
        long length = (long)run.Length;
        if (run.IsSequence)
        {
            _runs.AddSequence(offset, length, new Mark(run.Marks[0].Source, run.Marks[0].Offset));
            return;
        }

        _marks.Clear();
        bool listsAll = run.Marks is [{ Length: 1 }] || run.Marks.Sum(range => range.Length) <= MostMarksListed;
        foreach (MarkRange range in run.Marks)
        {
            // The first of a range is always listed, so that any reader learns which files were sources.
            long listed = listsAll ? range.Length : 1;
            for (long i = 0; i < listed; i++)
            {
                _marks.Add(new Mark(range.Source, range.Offset + i));
            }

            if (listed < range.Length)
            {
                writer.Mix(_runs.Output, range.Source, new Run(offset, length, range.Offset + 1, range.Length - 1));
            }
        }

        _runs.AddRepeat(offset, length, CollectionsMarshal.AsSpan(_marks));
    }
}

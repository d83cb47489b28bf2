using System.Runtime.InteropServices;
using Bodkin.Provenance;
using Bodkin.Taint;

namespace Bodkin.Tools.Tracking;

/// <summary>Writes the records of open files, and of the bytes that pass through them.</summary>
internal sealed class Recorder(RawWriter writer, SharedTable table, OffsetTracker taint, RawPath program)
{
    // DataTracker's format needs a record for each mark of a byte, and a checksum's bytes have millions.
    private const int MostMarksListed = 256;

    private readonly RunBuilder _runs = new(writer);
    private readonly List<Mark> _marks = [];

    public RawWriter Writer => writer;

    /// <summary>The process whose system call is being recorded.</summary>
    public int Process { get; set; }

    /// <summary>Gives an open file its ufd, which is its number in the records.</summary>
    public void AssignUfd(OpenFile file, Generation how = Generation.Updated)
    {
        Close(file);
        file.Ufd = Open(file);
        if (file.CanWrite)
        {
            writer.Generate(how, program, file.Path);
        }
    }

    public void Close(OpenFile file)
    {
        CloseView(file);
        if (file.Ufd != 0)
        {
            writer.Close(file.Ufd);
        }

        (file.Ufd, file.View) = (0, default);
    }

    /// <summary>Notes a read, and returns the source for the marks of its bytes.</summary>
    public int Read(OpenFile file, long offset, long length)
    {
        int ufd = UfdOf(file);
        if (!file.IsFile)
        {
            return ufd;
        }

        (View view, long changes, long end) = (file.View, file.Entry.Shared.Changes, offset + length);
        if (view.Ufd == 0 || (view.Changes != changes && offset < view.End && view.Start < end))
        {
            CloseView(file);
            view = new View(view.Ufd == 0 ? ufd : Open(file), changes, offset, end);
        }

        file.View = view with { Start = Math.Min(view.Start, offset), End = Math.Max(view.End, end) };
        writer.Read(view.Ufd, offset, length);
        return view.Ufd;
    }

    /// <summary>Notes a write of bytes that are in memory, in any number of places.</summary>
    public void Write(OpenFile file, long offset, long length, ReadOnlySpan<Place> places = default)
    {
        writer.Write(_runs.Output = UfdOf(file), offset, length);
        long next = offset;
        foreach (Place place in places)
        {
            foreach (MarkRun run in taint.Runs(place))
            {
                Add(next + (long)run.Start, run);
            }

            next += (long)place.Length;
        }

        FinishWrite(file, offset, length);
    }

    /// <summary>Notes a write of bytes that the kernel took from a source, and that were never in memory.</summary>
    public void Copy(OpenFile file, long offset, long length, Mark first)
    {
        writer.Write(_runs.Output = UfdOf(file), offset, length);
        _runs.AddSequence(offset, length, first);
        FinishWrite(file, offset, length);
    }

    public void Resize(Entry file, long size)
    {
        ref FileState state = ref file.Shared;
        if (state.IsInRecords)
        {
            writer.Resize(state.Number, size);
            writer.Flush();
        }

        (long before, state.End) = (state.End, size);
        state.Change(Math.Min(before, size), Math.Max(before, size));
    }

    /// <summary>An open file's ufd. One that the process has inherited gets it only when it is used.</summary>
    public int UfdOf(OpenFile file)
    {
        if (file.Ufd == 0)
        {
            AssignUfd(file);
        }

        return file.Ufd;
    }

    private int Open(OpenFile file)
    {
        int ufd = table.NextUfd();
        ref FileState state = ref file.Entry.Shared;
        (Entry input, Entry output) = file.Streams;
        Target target = !file.IsFile ? new Target.Streams(Process, input.Shared.Number, output.Shared.Number)
            : file.HasHadUfd ? new Target.Again(Process, state.Number)
            : new Target.File(Process, state.Number, state.End);
        writer.Open(ufd, file.Path, target);
        (file.HasHadUfd, state.IsInRecords) = (true, true);
        if (file.CanRead)
        {
            writer.Use(program, file.Path);
        }

        return ufd;
    }

    private void CloseView(OpenFile file)
    {
        if (file.View.Ufd != 0 && file.View.Ufd != file.Ufd)
        {
            writer.Close(file.View.Ufd);
        }
    }

    private void FinishWrite(OpenFile file, long offset, long length)
    {
        _runs.Finish();
        if (file.IsFile)
        {
            // A process that maps the file records a read as soon as it sees the change, and that must come second.
            writer.Flush();
            ref FileState state = ref file.Entry.Shared;
            state.End = Math.Max(state.End, offset + length);
            state.Change(offset, offset + length);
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

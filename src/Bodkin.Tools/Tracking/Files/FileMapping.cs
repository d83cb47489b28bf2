using Bodkin.Provenance;
using Bodkin.Taint;

namespace Bodkin.Tools.Tracking;

/// <summary>
/// Memory that shows part of a watched file. Each byte is marked as that byte of the file, so one whose tag has become
/// anything else has been stored to.
/// </summary>
internal sealed class FileMapping(
    Tracker tracker, OpenFile file, ulong address, long offset, long length, bool isShared)
{
    // The source of the mark that each offset was given.
    private RangeMap<int> _sources = new();
    private long _changes = file.Entry.Shared.Changes;

    public OpenFile OpenFile => file;

    public ulong Address => address;

    public ulong EndAddress => address + (ulong)length;

    public long Offset => offset;

    public long Length => length;

    public bool IsShared => isShared;

    private ref FileState File => ref file.Entry.Shared;

    public long OffsetAt(ulong at) => offset + (long)(Math.Clamp(at, address, EndAddress) - address);

    /// <summary>Another mapping of the same file, whose tags are those that this has at the same offsets.</summary>
    public FileMapping Part(ulong newAddress, long newOffset, long newLength) =>
        new(tracker, file, newAddress, newOffset, newLength, isShared) { _sources = _sources, _changes = _changes };

    /// <summary>Marks some offsets as what the file now holds there.</summary>
    public void Mark(long start, long end)
    {
        (start, end) = (Math.Max(start, offset), Math.Min(end, offset + length));
        foreach (Extent<int> cutOff in _sources.Within(Math.Max(start, File.End), end))
        {
            tracker.Taint.Clear(PlaceOf(cutOff.Start, cutOff.End));
        }

        _sources.Clear(start, end);
        if (Clip(ref start, ref end))
        {
            int source = tracker.Recorder.Read(file, start, end - start);
            tracker.Taint.Mark(PlaceOf(start, end), source, start);
            _sources.Cover(new Extent<int>(start, end, source));
        }
    }

    /// <summary>Records the stores to some offsets as writes.</summary>
    public void Flush(long start, long end)
    {
        if (!isShared || !file.CanWrite || !Clip(ref start, ref end))
        {
            return;
        }

        List<(long Start, long End)> stored = FindStores(start, end);
        foreach ((long first, long last) in stored)
        {
            tracker.Recorder.Write(file, first, last - first, [PlaceOf(first, last)]);
        }

        _changes += stored.Count;
        stored.ForEach(range => Mark(range.Start, range.End));
    }

    /// <summary>Marks again the bytes that a system call or another process has changed in the file.</summary>
    public void Refresh()
    {
        long changes = Volatile.Read(ref File.Changes);
        if (isShared && changes != _changes)
        {
            (long start, long end) = changes == _changes + 1 ? (File.ChangeStart, File.ChangeEnd) : (0, long.MaxValue);
            _changes = changes;
            Flush(start, end);
            Mark(start, end);
        }
    }

    private bool Clip(ref long start, ref long end)
    {
        (start, end) = (Math.Max(start, offset), Math.Min(Math.Min(end, File.End), offset + length));
        return start < end;
    }

    private Place PlaceOf(long start, long end) =>
        Place.Memory(address + (ulong)(start - offset), (ulong)(end - start));

    private List<(long Start, long End)> FindStores(long start, long end)
    {
        List<(long Start, long End)> stored = [];
        long next = start;
        foreach (Extent<int> marked in _sources.Within(start, end))
        {
            AddTagged(next, marked.Start);
            next = marked.Start;
            foreach (MarkRun run in tracker.Taint.Runs(PlaceOf(marked.Start, marked.End)))
            {
                // In a run that repeats one mark, at most one byte is the byte that the mark names, and so unchanged.
                long first = marked.Start + (long)run.Start;
                long count = run.IsSequence ? (long)run.Length : 1;
                if (run.Marks is [var only] && only.Source == marked.Value && only.Length == count
                    && only.Offset >= first && only.Offset + count <= first + (long)run.Length)
                {
                    Add(next, only.Offset);
                    next = only.Offset + count;
                }
            }

            Add(next, marked.End);
            next = marked.End;
        }

        AddTagged(next, end);
        return stored;

        // Bytes that were never marked lay past the file's end, so only those with a tag have been stored to.
        void AddTagged(long from, long to)
        {
            foreach (MarkRun run in from < to ? tracker.Taint.Runs(PlaceOf(from, to)) : [])
            {
                Add(from + (long)run.Start, from + (long)(run.Start + run.Length));
            }
        }

        void Add(long from, long to)
        {
            if (from < to && stored is [.., var last] && last.End == from)
            {
                stored[^1] = (last.Start, to);
            }
            else if (from < to)
            {
                stored.Add((from, to));
            }
        }
    }
}

using Bodkin.Linux;
using Bodkin.Provenance;

namespace Bodkin.Tools.Tracking;

/// <summary>
/// What one process's descriptors are open on. The kernel is asked at each use, so a descriptor is picked up where it
/// stands however the process came by it: from its parent, in a message, or before the tracker was there.
/// </summary>
internal sealed class Descriptors(int process, SharedTable table, WatchList watched, Recorder recorder)
{
    private const int Input = Files.StandardInput, Output = Files.StandardOutput, Error = Files.StandardError;

    // The file is null for a descriptor that is not watched.
    private readonly Dictionary<int, (Key Key, OpenFile? OpenFile)> _known = [];

    public int Process => process;

    /// <summary>Notes the streams that the user gave the first process. The watched ones get the first ufds.</summary>
    public void OpenStandard()
    {
        for (int descriptor = Input; descriptor <= Error; descriptor++)
        {
            table.Common.Standard[descriptor] = Files.Examine(descriptor)?.Key ?? default;
        }

        for (int descriptor = Input; descriptor <= Error; descriptor++)
        {
            if (watched.Standard[descriptor] && Find(descriptor) is OpenFile file)
            {
                recorder.AssignUfd(file);
            }
        }
    }

    public OpenFile? Find(int descriptor) =>
        Files.Examine(descriptor) is not ExtendedStatus status ? null
        : _known.TryGetValue(descriptor, out var known) && known.Key == status.Key ? known.OpenFile
        : Add(descriptor, status, Files.Options(descriptor), isInherited: true);

    /// <summary>Records a descriptor that the process has just opened.</summary>
    public void Open(int descriptor, OpenOptions options, bool isCreated)
    {
        if (Files.Examine(descriptor) is not ExtendedStatus status
            || Add(descriptor, status, options, isInherited: false) is not OpenFile file)
        {
            return;
        }

        ref FileState state = ref file.Entry.Shared;
        if (isCreated && state.MayBeGone)
        {
            (state.Number, state.End) = (table.NextNumber(), 0);
        }

        state.MayBeGone = isCreated ? status.Links == 0 : state.MayBeGone;
        state.WasOpenedForReading |= file.CanRead;
        bool isTruncated = !isCreated && options.HasFlag(OpenOptions.Truncate);
        recorder.AssignUfd(
            file, isCreated ? Generation.Created : isTruncated ? Generation.Truncated : Generation.Updated);
        if (isTruncated && status.Kind == FileKind.Regular)
        {
            recorder.Resize(file.Entry, 0);
        }
        else if (status.Kind == FileKind.Pipe)
        {
            Realign(ref state, descriptor);
        }
    }

    public void Duplicate(int from, int to)
    {
        if (from != to)
        {
            Close(to);
            if (_known.TryGetValue(from, out var known))
            {
                _known[to] = known;
                known.OpenFile?.Holders += 1;
            }
        }
    }

    public void Close(int descriptor)
    {
        if (_known.Remove(descriptor, out var known) && known.OpenFile is OpenFile file && --file.Holders == 0)
        {
            recorder.Close(file);
        }
    }

    public void Close(uint first, uint last)
    {
        foreach (int descriptor in _known.Keys.Where(known => known >= first && known <= last).Order().ToArray())
        {
            Close(descriptor);
        }
    }

    /// <summary>
    /// Whether reads or writes of a descriptor are recorded. The options for the standard streams apply to the streams
    /// that the user gave the first process, in whichever process they are used.
    /// </summary>
    public bool IsWatched(OpenFile file, int descriptor, bool forWriting)
    {
        ref FileState state = ref file.Entry.Shared;
        ref SharedTable.StandardKeys standard = ref table.Common.Standard;
        if (!forWriting)
        {
            // Reading the report would make it grow for ever.
            bool isInput = file.IsInherited && state.Key == standard[Input] && !state.WasOpenedForReading;
            return isInput ? watched.Standard[Input] : state.Key != table.Common.Report;
        }

        bool isOutput = file.IsInherited && state.Key == standard[Output];
        bool isError = file.IsInherited && state.Key == standard[Error];
        return isError && (descriptor == Error || !isOutput) ? watched.Standard[Error]
            : !isOutput || watched.Standard[Output];
    }

    // A named pipe drops its unread bytes when its last user closes it, so the read position skips them.
    private static void Realign(ref FileState pipe, int descriptor)
    {
        long end = Volatile.Read(ref pipe.End);
        if (Files.CountUnread(descriptor) == 0 && Volatile.Read(ref pipe.Reader) == 0)
        {
            long consumed = Volatile.Read(ref pipe.Consumed);
            Interlocked.CompareExchange(ref pipe.Consumed, Math.Max(consumed, end), consumed);
        }
    }

    private OpenFile? Add(int descriptor, in ExtendedStatus status, OpenOptions options, bool isInherited)
    {
        Close(descriptor);
        OpenFile? file = Describe(descriptor, status, options, isInherited);
        _known[descriptor] = (status.Key, file);
        return file;
    }

    private OpenFile? Describe(int descriptor, in ExtendedStatus status, OpenOptions options, bool isInherited)
    {
        if (options.HasFlag(OpenOptions.PathOnly) || status.Kind
            is not (FileKind.Regular or FileKind.Disk or FileKind.Pipe or FileKind.Socket or FileKind.Device))
        {
            return null;
        }

        RawPath path = Paths.Of(descriptor) ?? RawPath.FromText($"inode:[{status.Inode}]");
        bool isStandard = isInherited && ((ReadOnlySpan<Key>)table.Common.Standard).Contains(status.Key);
        bool canWrite = options.AllowWriting();

        // Whatever the tree writes is watched when it is read too, or the trail would break there.
        bool mayCarryData = canWrite || status.Kind is FileKind.Pipe or FileKind.Socket
            || table.Find(status.Key)?.Shared.IsWrittenOrNamed == true;
        if (!isStandard && (watched.Excludes(path) || !(mayCarryData || watched.IsSource(path))))
        {
            return null;
        }

        Entry entry = table[status.Key];
        var file = new OpenFile(entry, status.Kind, path, options) { IsInherited = isInherited, Holders = 1 };
        entry.Shared.IsWrittenOrNamed |= canWrite;
        if (file.IsFile)
        {
            entry.Shared.End = Math.Max(entry.Shared.End, status.Size);
        }
        else
        {
            file.Streams = status.Kind == FileKind.Pipe ? (entry, entry) : (entry, table[status.Key.With(1)]);
        }

        return file;
    }
}

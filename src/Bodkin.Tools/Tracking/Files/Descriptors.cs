using Bodkin.Linux;
using Bodkin.Provenance;

namespace Bodkin.Tools.Tracking;

/// <summary>
/// What one process's descriptors are open on. The kernel is asked at each use, so a descriptor is picked up where it
/// stands however the process came by it: from its parent, in a message, or before the tracker was there.
/// </summary>
internal sealed class Descriptors(int process, Ledger ledger, WatchList watched, Recorder recorder)
{
    private const int Input = Files.StandardInput, Output = Files.StandardOutput, Error = Files.StandardError;

    // An opening is null for what is not watched.
    private readonly Dictionary<int, (Key Key, Opening? Opening)> _known = [];

    public int Process => process;

    /// <summary>Notes the streams that the user gave the first process. The watched ones get the first ufds.</summary>
    public void OpenStandard()
    {
        for (int descriptor = Input; descriptor <= Error; descriptor++)
        {
            ledger.Common.Standard[descriptor] = Files.Examine(descriptor)?.Key ?? default;
        }

        for (int descriptor = Input; descriptor <= Error; descriptor++)
        {
            if (watched.Standard[descriptor] && Find(descriptor) is Opening opening)
            {
                recorder.Announce(opening);
            }
        }
    }

    public Opening? Find(int descriptor) =>
        Files.Examine(descriptor) is not ExtendedStatus status ? null
        : _known.TryGetValue(descriptor, out var known) && known.Key == status.Key ? known.Opening
        : Add(descriptor, status, Files.Options(descriptor), isInherited: true);

    /// <summary>Records a descriptor that the process has just opened.</summary>
    public void Open(int descriptor, OpenOptions options, bool isCreated)
    {
        if (Files.Examine(descriptor) is not ExtendedStatus status
            || Add(descriptor, status, options, isInherited: false) is not Opening opening)
        {
            return;
        }

        ref Account account = ref opening.Entry.Shared;
        if (isCreated && account.MayBeGone)
        {
            (account.Number, account.End) = (ledger.NextNumber(), 0);
        }

        account.MayBeGone = isCreated ? status.Links == 0 : account.MayBeGone;
        account.WasOpenedForReading |= opening.CanRead;
        bool isTruncated = !isCreated && options.HasFlag(OpenOptions.Truncate);
        recorder.Announce(
            opening, isCreated ? Generation.Created : isTruncated ? Generation.Truncated : Generation.Updated);
        if (isTruncated && status.Kind == FileKind.Regular)
        {
            recorder.Resize(opening.Entry, 0);
        }
        else if (status.Kind == FileKind.Pipe)
        {
            Realign(ref account, descriptor);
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
                known.Opening?.Holders += 1;
            }
        }
    }

    public void Close(int descriptor)
    {
        if (_known.Remove(descriptor, out var known) && known.Opening is Opening opening && --opening.Holders == 0)
        {
            recorder.Close(opening);
        }
    }

    public void Close(uint first, uint last)
    {
        foreach (int descriptor in _known.Keys.Where(known => known >= first && known <= last).Order().ToArray())
        {
            Close(descriptor);
        }
    }

    /// <summary>The options for standard streams follow the user's own streams into every process.</summary>
    public bool IsWatched(Opening opening, int descriptor, bool forWriting)
    {
        ref Account account = ref opening.Entry.Shared;
        ref Ledger.StandardKeys standard = ref ledger.Common.Standard;
        if (!forWriting)
        {
            // Reading the report would make it grow for ever.
            bool isInput = opening.IsInherited && account.Key == standard[Input] && !account.WasOpenedForReading;
            return isInput ? watched.Standard[Input] : account.Key != ledger.Common.Report;
        }

        bool isOutput = opening.IsInherited && account.Key == standard[Output];
        bool isError = opening.IsInherited && account.Key == standard[Error];
        return isError && (descriptor == Error || !isOutput) ? watched.Standard[Error]
            : !isOutput || watched.Standard[Output];
    }

    // A named pipe drops what is unread when its last user closes it.
    private static void Realign(ref Account pipe, int descriptor)
    {
        long end = Volatile.Read(ref pipe.End);
        if (Files.CountUnread(descriptor) == 0 && Volatile.Read(ref pipe.Reader) == 0)
        {
            long consumed = Volatile.Read(ref pipe.Consumed);
            Interlocked.CompareExchange(ref pipe.Consumed, Math.Max(consumed, end), consumed);
        }
    }

    private Opening? Add(int descriptor, in ExtendedStatus status, OpenOptions options, bool isInherited)
    {
        Close(descriptor);
        Opening? opening = Describe(descriptor, status, options, isInherited);
        _known[descriptor] = (status.Key, opening);
        return opening;
    }

    private Opening? Describe(int descriptor, in ExtendedStatus status, OpenOptions options, bool isInherited)
    {
        if (options.HasFlag(OpenOptions.PathOnly) || status.Kind
            is not (FileKind.Regular or FileKind.Disk or FileKind.Pipe or FileKind.Socket or FileKind.Device))
        {
            return null;
        }

        RawPath path = Paths.Of(descriptor) ?? RawPath.FromText($"inode:[{status.Inode}]");
        bool isStandard = isInherited && ((ReadOnlySpan<Key>)ledger.Common.Standard).Contains(status.Key);
        bool canWrite = options.AllowWriting();

        // Whatever the tree writes is watched when it is read too, or the trail would break there.
        bool isPassage = canWrite || status.Kind is FileKind.Pipe or FileKind.Socket
            || ledger.Find(status.Key)?.Shared.IsWrittenOrNamed == true;
        if (!isStandard && (watched.Excludes(path) || !(isPassage || watched.IsSource(path))))
        {
            return null;
        }

        Entry entry = ledger[status.Key];
        var opening = new Opening(entry, status.Kind, path, options) { IsInherited = isInherited, Holders = 1 };
        entry.Shared.IsWrittenOrNamed |= canWrite;
        if (opening.IsFile)
        {
            entry.Shared.End = Math.Max(entry.Shared.End, status.Size);
        }
        else
        {
            opening.Streams = status.Kind == FileKind.Pipe ? (entry, entry) : (entry, ledger[status.Key.With(1)]);
        }

        return opening;
    }
}

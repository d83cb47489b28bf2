using System.Runtime.InteropServices;
using Bodkin.Linux;
using Bodkin.Provenance;
using Bodkin.Taint;

namespace Bodkin.Tools.Tracking;

/// <summary>Follows one thread's system calls that read, write or copy bytes.</summary>
internal sealed class DataCalls(Tracker tracker, Descriptors descriptors, Turn turn)
{
    // Each message starts at a multiple of this, so one that is received in part does not shift the next.
    private const long MessageStride = 1 << 24;

    private readonly List<Place> _places = [];
    private Transfer? _transfer;
    private OpenFile? _from;
    private OpenFile? _to;

    public void Entered(SystemCallEvent call)
    {
        _transfer = Transfer.Of(call);
        if (_transfer is not Transfer transfer)
        {
            return;
        }

        _from = transfer.From is TransferEnd from ? descriptors.Find(from.Descriptor) : null;
        _to = transfer.To is TransferEnd to ? descriptors.Find(to.Descriptor) : null;
        if (_to is null || TakeTurnToWrite(call, transfer, _to))
        {
            TakeTurnToRead(transfer);
        }
    }

    public void Succeeded(SystemCallEvent call)
    {
        const MessageOptions OutsideStream = MessageOptions.OutOfBand | MessageOptions.ErrorQueue;
        if (_transfer is not Transfer transfer || (_from ?? _to) is null
            || (transfer.To is null && (transfer.Options & OutsideStream) != 0))
        {
            return;
        }

        for (int index = 0; index < (transfer.Layout == Layout.Messages ? call.Result : 1); index++)
        {
            // Of urgent data, the last byte goes outside the stream.
            long length = transfer.Length(call, index) - (transfer.Options.HasFlag(MessageOptions.OutOfBand) ? 1 : 0);
            Mark? first = _from is null ? null : Read(transfer, _from, length);
            if (transfer.Layout != Layout.None)
            {
                transfer.FindPlaces(call, index, length, _places);
            }

            if (_to is not null)
            {
                Write(transfer, _to, transfer.Destination(call, index), length, first);
            }
            else if (first is Mark mark && transfer.To is null && !Discards(transfer))
            {
                foreach (Place place in _places)
                {
                    tracker.Taint.Mark(place, mark.Ufd, mark.Offset);
                    mark = mark with { Offset = mark.Offset + (long)place.Length };
                }
            }
        }
    }

    private static bool MayWait(Transfer transfer, int descriptor) =>
        !transfer.Options.HasFlag(MessageOptions.DontWait)
        && !Files.Options(descriptor).HasFlag(OpenOptions.NonBlocking);

    private static bool Discards(Transfer transfer) =>
        transfer.Options.HasFlag(MessageOptions.Truncate)
        && !SocketStreams.HasMessages(transfer.From!.Value.Descriptor);

    // After the call: where in a file it began. Negative if another thread has closed the descriptor meanwhile.
    private static long OffsetInFile(TransferEnd side, long length, bool appends) =>
        side.OffsetAddress != 0 ? (ProgramMemory.TryRead(side.OffsetAddress, out long end) ? end - length : -1)
        : side.Offset < 0 ? Files.Position(side.Descriptor).Value - length
        : appends ? (Files.Examine(side.Descriptor)?.Size ?? 0) - length
        : side.Offset;

    private static long Advance(ref long position, OpenFile file, int descriptor, long length)
    {
        long step = file.Kind == FileKind.Socket && SocketStreams.HasMessages(descriptor) ? MessageStride : length;
        return Interlocked.Add(ref position, step) - step;
    }

    private bool TakeTurnToWrite(SystemCallEvent call, Transfer transfer, OpenFile to)
    {
        int descriptor = transfer.To!.Value.Descriptor;
        if (to.IsFile || to.Kind == FileKind.Device)
        {
            return !to.IsFile || turn.TryTake(ref to.Entry.Shared.Writer);
        }

        // At a full stream, a call that must not wait goes ahead and fails as it would natively.
        ref int writer = ref StreamsOf(to, descriptor, transfer.Destination(call, 0)).Out.Shared.Writer;
        bool isFull = writer != 0 && !Polling.IsReady(descriptor, PollEvents.Writable);
        return (isFull && !MayWait(transfer, descriptor)) || turn.TryTake(ref writer, wouldBlock: isFull);
    }

    private void TakeTurnToRead(Transfer transfer)
    {
        if (_from is { IsFile: true } && _to is null or { IsFile: true })
        {
            turn.TryTake(ref _from.Entry.Shared.Writer);
        }
        else if (_from is { Kind: FileKind.Pipe or FileKind.Socket })
        {
            // With nothing to read, a second reader waits in the kernel, where signals act as they do natively.
            int descriptor = transfer.From!.Value.Descriptor;
            ref int reader = ref StreamsOf(_from, descriptor, []).In.Shared.Reader;
            if (reader == 0 || Polling.IsReady(descriptor, PollEvents.Readable))
            {
                turn.TryTake(ref reader);
            }
        }
    }

    private Mark? Read(Transfer transfer, OpenFile from, long length)
    {
        TransferEnd side = transfer.From!.Value;
        long offset;
        if (from.IsFile)
        {
            offset = length == 0 ? -1 : OffsetInFile(side, length, appends: false);
            tracker.Mappings.Flush(from.Entry, offset, length);
        }
        else
        {
            ref long consumed = ref UpdateStreams(from, side.Descriptor, [], forWriting: false).Shared.Consumed;
            offset = transfer.Options.HasFlag(MessageOptions.Peek)
                ? consumed
                : Advance(ref consumed, from, side.Descriptor, length);
        }

        return length > 0 && offset >= 0 && descriptors.IsWatched(from, side.Descriptor, forWriting: false)
            ? new Mark(tracker.Recorder.Read(from, offset, length), offset)
            : null;
    }

    private void Write(Transfer transfer, OpenFile to, byte[] destination, long length, Mark? first)
    {
        TransferEnd side = transfer.To!.Value;
        int descriptor = side.Descriptor;
        long offset = !to.IsFile
            ? Advance(
                ref UpdateStreams(to, descriptor, destination, forWriting: true).Shared.End, to, descriptor, length)
            : OffsetInFile(side, length, transfer.Appends
                || (side.Offset >= 0 && Files.Options(descriptor).HasFlag(OpenOptions.Append)));
        if (length <= 0 || offset < 0)
        {
            return;
        }

        tracker.Mappings.Flush(to.Entry, offset, length);
        if (!descriptors.IsWatched(to, descriptor, forWriting: true))
        {
            if (to.IsFile && offset + length > to.Entry.Shared.End)
            {
                tracker.Recorder.Resize(to.Entry, offset + length);
            }
        }
        else if (first is Mark mark)
        {
            tracker.Recorder.Copy(to, offset, length, mark);
        }
        else
        {
            tracker.Recorder.Write(to, offset, length, transfer.From is null ? CollectionsMarshal.AsSpan(_places) : []);
        }
    }

    private (Entry In, Entry Out) StreamsOf(OpenFile file, int descriptor, byte[] destination) =>
        file.Kind == FileKind.Socket ? tracker.Sockets.StreamsOf(file, descriptor, destination) : file.Streams;

    // A ufd stands for one pair of streams, so a socket that turns to another peer gets a new one.
    private Entry UpdateStreams(OpenFile file, int descriptor, byte[] destination, bool forWriting)
    {
        (Entry In, Entry Out) streams = StreamsOf(file, descriptor, destination);
        if (forWriting ? streams.Out != file.Streams.Out : streams.In != file.Streams.In)
        {
            tracker.Recorder.Close(file);
            file.Streams = streams;
        }

        return forWriting ? streams.Out : streams.In;
    }
}

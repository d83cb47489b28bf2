using Bodkin.Linux;
using Bodkin.Provenance;

namespace Bodkin.Tools.Tracking;

/// <summary>Follows one thread's system calls that open, duplicate, close and resize files.</summary>
internal sealed class FileCalls(Tracker tracker, Descriptors descriptors, Turn turn)
{
    private OpenOptions? _options;
    private bool _creates;

    public void Entered(SystemCallEvent call)
    {
        var number = call.Number;
        _options = number switch
        {
            SystemCall.Open => (OpenOptions)call[1],
            SystemCall.Creat => OpenOptions.Write | OpenOptions.Create | OpenOptions.Truncate,
            SystemCall.Openat or SystemCall.OpenByHandleAt => (OpenOptions)call[2],
            SystemCall.Openat2 when ProgramMemory.TryRead(call[2], out OpenOptions first) => first,
            SystemCall.MemfdCreate => OpenOptions.ReadWrite | OpenOptions.Temporary,
            _ => null,
        };
        _creates = _options?.HasFlag(OpenOptions.Temporary) == true;
        if (_options?.HasFlag(OpenOptions.Create) == true && turn.TryTake(ref tracker.SharedTable.Common.NameLock))
        {
            _creates = (number is SystemCall.Open or SystemCall.Creat
                ? Files.Examine(Paths.At(call[0]))
                : Files.Examine(Paths.At(call[1]), (int)call[0])) is null;

            // What exists may be a named pipe, whose opening waits for the other end.
            if (!_creates)
            {
                turn.Release();
            }
        }
        else if (number == SystemCall.Close)
        {
            // This is done before the call, since afterwards another thread may already have reused the number.
            descriptors.Close((int)call[0]);
        }
        else if (number is SystemCall.Ftruncate or SystemCall.Fallocate
            && descriptors.Find((int)call[0]) is OpenFile file)
        {
            tracker.Mappings.Flush(file.Entry, 0, RawRecord.MaxOffset);
            turn.TryTake(ref file.Entry.Shared.Writer);
        }
    }

    public void Succeeded(SystemCallEvent call)
    {
        int descriptor = (int)call[0];
        switch (call.Number)
        {
            case var _ when _options is OpenOptions options:
                descriptors.Open((int)call.Result, options, _creates);
                break;
            case SystemCall.Dup or SystemCall.Dup2 or SystemCall.Dup3:
            case SystemCall.Fcntl
                when (FileControl)call[1] is FileControl.Duplicate or FileControl.DuplicateCloseOnExec:
                descriptors.Duplicate(descriptor, (int)call.Result);
                break;
            case SystemCall.CloseRange when !((CloseRangeOptions)call[2]).HasFlag(CloseRangeOptions.OnlyOnExec):
                descriptors.Close((uint)call[0], (uint)call[1]);
                break;
            case SystemCall.Ftruncate when descriptors.Find(descriptor) is { IsFile: true } file:
                tracker.Recorder.Resize(file.Entry, (long)call[1]);
                break;
            case SystemCall.Truncate
                when Files.Examine(Paths.At(call[0])) is ExtendedStatus status
                    && tracker.SharedTable.Find(status.Key) is Entry entry:
                tracker.Recorder.Resize(entry, (long)call[1]);
                break;
            case SystemCall.Fallocate when descriptors.Find(descriptor) is { Kind: FileKind.Regular } file
                && Files.Examine(descriptor) is ExtendedStatus status:
                Allocate(file, (AllocationOptions)call[1], (long)call[2], (long)call[3], status.Size);
                break;
        }
    }

    private void Allocate(OpenFile file, AllocationOptions how, long offset, long length, long size)
    {
        Recorder recorder = tracker.Recorder;
        if ((how & (AllocationOptions.Collapse | AllocationOptions.Insert)) != 0)
        {
            (long from, long to) =
                how == AllocationOptions.Collapse ? (offset + length, offset) : (offset, offset + length);
            recorder.Copy(file, to, size - to, new Mark(recorder.Read(file, from, size - to), from));
        }

        if ((how & (AllocationOptions.PunchHole | AllocationOptions.Zero | AllocationOptions.Insert)) != 0
            && offset < size)
        {
            recorder.Write(file, offset, Math.Min(length, size - offset));
        }

        recorder.Resize(file.Entry, size);
    }
}

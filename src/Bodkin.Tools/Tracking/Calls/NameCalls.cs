using Bodkin.Linux;
using Bodkin.Provenance;

namespace Bodkin.Tools.Tracking;

/// <summary>Follows one thread's system calls that rename, link and unlink.</summary>
internal sealed class NameCalls(Tracker tracker, Turn turn)
{
    // The call that is under way. How is null for an unlink, whose one path is both From and To.
    private (Naming? How, Name From, Name To)? _pending;

    public void Entered(SystemCallEvent call)
    {
        var number = call.Number;
        _pending = null;
        if (number is not (SystemCall.Rename or SystemCall.Renameat or SystemCall.Renameat2 or SystemCall.Link
                or SystemCall.Linkat or SystemCall.Unlink or SystemCall.Unlinkat)
            || !turn.TryTake(ref tracker.SharedTable.Common.NameLock))
        {
            return;
        }

        bool hasFolders = number is not (SystemCall.Rename or SystemCall.Link or SystemCall.Unlink);
        Naming? how = number switch
        {
            SystemCall.Unlink or SystemCall.Unlinkat => null,
            SystemCall.Link or SystemCall.Linkat => Naming.Link,
            SystemCall.Renameat2 when ((RenameOptions)call[4]).HasFlag(RenameOptions.Exchange) => Naming.Exchange,
            _ => Naming.Rename,
        };
        bool follows = number == SystemCall.Linkat && ((PathOptions)call[4]).HasFlag(PathOptions.Follow);
        if (Find(call, 0, hasFolders, follows) is Name from
            && (how is null ? from : Find(call, 1, hasFolders, follows: false)) is Name to
            && (how is null || from.Status?.Key != to.Status?.Key))
        {
            _pending = (how, from, to);
            RecordExisting(how is null ? null : from);
            RecordExisting(how == Naming.Exchange ? to : null);
        }
    }

    public void Succeeded()
    {
        if (_pending is not (var how, Name from, Name to))
        {
            return;
        }

        Entry? displaced = to.Status is ExtendedStatus status ? tracker.SharedTable.Find(status.Key) : null;
        displaced?.Shared.MayBeGone |= how != Naming.Exchange;
        if (how is null && displaced is not null)
        {
            tracker.Recorder.Writer.Unlink(to.Path);
        }
        else if (how is Naming naming && !(tracker.Watched.Excludes(from.Path) && tracker.Watched.Excludes(to.Path)))
        {
            tracker.Recorder.Writer.Name(naming, tracker.Recorder.Process, from.Path, to.Path);
        }
    }

    private static Name? Find(SystemCallEvent call, int index, bool hasFolders, bool follows)
    {
        int folder = hasFolders ? (int)call[2 * index] : Files.CurrentDirectory;
        OsString path = Paths.At(call[hasFolders ? (2 * index) + 1 : index]);
        PathOptions options = PathOptions.EmptyPath | (follows ? PathOptions.None : PathOptions.NoFollow);
        return Paths.Resolve(folder, path, follows) is RawPath resolved
            ? new Name(resolved, Files.Examine(path, folder, options))
            : null;
    }

    // Records that a file exists, since one that is renamed or linked may never have been opened.
    private void RecordExisting(Name? name)
    {
        if (name is (RawPath path, { Kind: FileKind.Regular } status) && !tracker.Watched.Excludes(path)
            && (tracker.Watched.IsSource(path) || tracker.SharedTable.Find(status.Key) is not null))
        {
            ref FileState state = ref tracker.SharedTable[status.Key].Shared;
            (state.IsInRecords, state.IsWrittenOrNamed) = (true, true);
            tracker.Recorder.Writer.Find(state.Number, status.Size, path);
        }
    }

    private readonly record struct Name(RawPath Path, ExtendedStatus? Status);
}

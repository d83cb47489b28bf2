using Bodkin.Linux;
using Bodkin.Provenance;
using Bodkin.Taint;

namespace Bodkin.Tools.Tracking;

/// <summary>
/// What <c>dtracker</c> keeps for one program. It records only that program's own reads and writes, each as soon as it
/// has happened; <c>bodkin prov</c> joins them up.
/// </summary>
internal sealed class Tracker
{
    // Records are written in batches that the kernel keeps whole: any one write to a file, and one of up to 4 KiB to a
    // pipe.
    private const int BatchForFiles = 64 << 10, BatchForPipes = 4096;

    private readonly Dictionary<ProgramThread, TrackedThread> _threads = [];
    private Descriptors _own;

    /// <summary>Starts the records of the program, which is about to run.</summary>
    public Tracker(Tool tool, OffsetTracker taint, WatchList watched)
    {
        ExtendedStatus? report = Files.Examine(OsString.FromText(tool.OutputPath));
        var writer = new RawWriter(tool.OutputStream, report?.Kind == FileKind.Regular ? BatchForFiles : BatchForPipes);
        RawPath program = Paths.Of(tool.Images.First(image => image.IsMainExecutable));
        (Taint, Watched, SharedTable) = (taint, watched, new SharedTable(tool));
        Recorder = new Recorder(writer, SharedTable, taint, program) { Process = Kernel.ProcessId };
        (Sockets, Mappings) = (new SocketStreams(SharedTable), new Mappings(this));
        _own = new Descriptors(Recorder.Process, SharedTable, watched, Recorder);
        writer.Execute(Recorder.Process, program, isFirst: !tool.IsFollowed);
        if (!tool.IsFollowed)
        {
            SharedTable.Common.Report = report?.Key ?? default;
            _own.OpenStandard();
        }

        if (tool.IsAttached)
        {
            Mappings.Adopt(tool, _own);
        }
    }

    public OffsetTracker Taint { get; }

    public WatchList Watched { get; }

    public SharedTable SharedTable { get; }

    public Recorder Recorder { get; }

    public SocketStreams Sockets { get; }

    public Mappings Mappings { get; }

    public void Started(ProgramThread thread)
    {
        // A child of vfork shares this memory, but has descriptors of its own.
        int process = Kernel.ProcessId;
        Descriptors descriptors = (thread.Creator is null ? null : _threads.GetValueOrDefault(thread.Creator))
            ?.Descriptors ?? _own;
        if (descriptors.Process != process)
        {
            Recorder.Writer.Fork(process, descriptors.Process);
            descriptors = new Descriptors(process, SharedTable, Watched, Recorder);
        }

        var turn = new Turn(thread.Id);
        _threads[thread] = new TrackedThread(
            descriptors, turn, new(this, descriptors, turn), new(this, descriptors, turn), new(this, turn));
        Recorder.Writer.Flush();
    }

    public void Ended(ProgramThread thread)
    {
        if (!thread.MayResume && _threads.Remove(thread, out TrackedThread? ended))
        {
            ended.Turn.Release();
            if (ended.Descriptors != _own && thread.Id == ended.Descriptors.Process)
            {
                ended.Descriptors.Close(0, uint.MaxValue);
                Recorder.Writer.Flush();
            }
        }
    }

    public void Entered(SystemCallEvent call)
    {
        // While one thread waits, others may change the descriptors, so it looks at the call afresh.
        TrackedThread thread;
        do
        {
            thread = Enter(call.Thread);
            Mappings.Entered(call);
            thread.Data.Entered(call);
            thread.Files.Entered(call);
            thread.Names.Entered(call);
            Recorder.Writer.Flush();
        }
        while (thread.Turn.WaitToRetry(call));
    }

    public void Returned(SystemCallEvent call)
    {
        TrackedThread thread = Enter(call.Thread);
        if (!call.WillRestart && call.Result >= 0)
        {
            thread.Data.Succeeded(call);
            thread.Files.Succeeded(call);
            thread.Names.Succeeded();
            Sockets.Returned(call, Recorder.Process);
            Mappings.Succeeded(call, thread.Descriptors);
        }

        Mappings.Refresh();
        Recorder.Writer.Flush();
        thread.Turn.Release();
    }

    /// <summary>Records the stores so far, which parent and child would otherwise both report.</summary>
    public void Forking()
    {
        Mappings.FlushAll();
        Recorder.Writer.Flush();
    }

    public void BecomeChild()
    {
        int process = Kernel.ProcessId;
        Recorder.Writer.Fork(process, Recorder.Process);
        (Recorder.Process, _own) = (process, new Descriptors(process, SharedTable, Watched, Recorder));
        _threads.Clear();
        Mappings.ForgetUfds();
    }

    /// <summary>If this is for an exec that then fails, the descriptors are picked up again as they are used.</summary>
    public void Exit()
    {
        Recorder.Process = _own.Process;
        Mappings.FlushAll();
        _own.Close(0, uint.MaxValue);
        Mappings.CloseAll();
        Recorder.Writer.Flush();
    }

    private TrackedThread Enter(ProgramThread thread)
    {
        TrackedThread tracked = _threads[thread];
        Recorder.Process = tracked.Descriptors.Process;
        return tracked;
    }

    private sealed record TrackedThread(
        Descriptors Descriptors, Turn Turn, DataCalls Data, FileCalls Files, NameCalls Names);
}

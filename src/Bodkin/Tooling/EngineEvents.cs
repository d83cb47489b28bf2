using Bodkin.Decoding;
using Bodkin.Host;
using Bodkin.Loading;
using Bodkin.Machine;
using Bodkin.Processes;
using Bodkin.Signals;

namespace Bodkin.Tooling;

/// <summary>Turns what happens in the engine into the tool's callbacks.</summary>
internal sealed class EngineEvents : IToolEvents
{
    private readonly Session _session;
    private readonly Callbacks _callbacks;
    private readonly CodeFilter _filter;
    private readonly InstructionWindow? _window;
    private readonly PerfMap? _perfMap;
    private bool _hasStarted;

    public EngineEvents(Session session)
    {
        CommonOptions options = session.Settings.Options;
        (_session, _callbacks) = (session, session.Callbacks);
        _filter = new CodeFilter(session.Images, options.OnlyImages, options.OnlyRoutines);
        _window = options is { Skip: 0, Length: null }
            ? null
            : new InstructionWindow(session, options.Skip, options.Length);
        _perfMap = options.WritesPerfMap ? new PerfMap(session.Images) : null;
        Signals = new SignalEvents(session);
    }

    public ISignalWatcher Signals { get; }

    public Supervision? Supervision => _callbacks.Supervisor?.Supervision;

    public bool WatchesSystemCalls => _callbacks.SystemCall is not null || _callbacks.SystemCallReturn is not null;

    public bool WatchesExec => _callbacks.Exec is not null;

    // Without a tool, reading the headers of each library would only slow the start.
    private bool TracksImages => _session.Settings.HasReport || _session.Startup.IsAttached
        || _callbacks is not { Trace: null, ImageLoad: null, ImageUnload: null, Exit: null }
        || WatchesSystemCalls || _perfMap is not null;

    public TraceLimit Limit(ulong address, TraceLimit usual)
    {
        if (_callbacks is { Trace: null, Supervisor: null } && _window is null && !_filter.IsActive
            && _session.RoutineCalls.IsEmpty)
        {
            return usual with { IsUninstrumented = true };
        }

        TraceLimit limit = _filter.Limit(address, _callbacks.WantsSingleBlocks ? usual with { Blocks = 1 } : usual);
        limit = _window?.Limit(address, limit) ?? limit;
        limit = Supervision?.Limit(address, limit) ?? limit;
        return _callbacks is { Supervisor.Instrumenter: not null, Trace: not null }
            ? limit with { Instructions = 1 }
            : limit;
    }

    public void Instrument(DecodedCode trace)
    {
        trace.Owner = _session;
        if (_callbacks.Supervisor?.Instrumenter is Action<Trace> supervise)
        {
            Callbacks.Guard(supervise, new Trace(new CodeView(trace)));
        }

        bool isShown = IsShown(trace.Address);
        if (_callbacks.For(isShown).Trace is Action<Trace> instrument)
        {
            Callbacks.Guard(instrument, new Trace(new CodeView(trace)));
        }

        _session.RoutineCalls.Apply(trace, onlyExits: !isShown);
        _window?.Instrument(new Trace(new CodeView(trace)));
    }

    public void Translated(ulong address, AddressRange translation) => _perfMap?.Add(address, translation);

    public void ProgramLoaded(Executable executable, LoadedProgram program)
    {
        if (TracksImages)
        {
            _session.Images.AddInitial(executable, program);
        }
    }

    public void CodeMapped(int descriptor, ulong address, ulong offset)
    {
        if (TracksImages && _session.Images.AddMapping(descriptor, address, offset) is Image image)
        {
            Announce(callbacks => callbacks.ImageLoad, image);
        }
    }

    public void Unmapping(AddressRange range)
    {
        foreach (Image image in _session.Images.Remove(range))
        {
            Announce(callbacks => callbacks.ImageUnload, image);
            _session.RoutineCalls.Forget(new AddressRange(image.LowAddress, image.HighAddress));
        }
    }

    public void ThreadStarted(GuestThread thread, GuestThread? creator)
    {
        _session.Threads.Add(thread, creator is null ? null : Of(creator));
        if (!_hasStarted)
        {
            _hasStarted = true;
            _session.Helpers.Start();
            AnnounceAll(callbacks => callbacks.ImageLoad);
        }

        AnnounceStart(Of(thread));
    }

    public void ThreadEnded(GuestThread thread, int? status)
    {
        if (thread.ToolState is ProgramThread { IsRunning: true } ended)
        {
            _session.Threads.Flush(ended);
            (ended.ExitStatus, ended.MayResume) = (status, false);
            _session.Raise(_callbacks.ThreadEnd, ended);
            _session.Threads.Remove(ended);
        }
    }

    public bool IsPastBuffer(GuestThread thread, ulong address) =>
        Array.Exists(Of(thread).Buffers, chunk => chunk?.Range.End == Page.Floor(address));

    public void EmptyFullBuffers(GuestThread thread) => _session.Threads.FlushFull(Of(thread));

    public Result? SystemCallEntered(GuestThread thread, ulong address, ref Request request)
    {
        SystemCallEvent call = Of(thread).SystemCall;
        call.Begin(address, request);
        Raise(_callbacks.For(IsShown(address)).SystemCall, call);
        request = call.Submit();
        return call.IsSkipped ? new Result(call.Result) : null;
    }

    public Result SystemCallReturned(GuestThread thread, ulong address, Request request, Result result)
    {
        SystemCallEvent call = Of(thread).SystemCall;
        call.Return(address, request, result);
        Raise(_callbacks.For(IsShown(address)).SystemCallReturn, call);
        return call.WillRestart ? result : new Result(call.Result);
    }

    public void Forking(GuestThread thread)
    {
        _session.Threads.Flush(Of(thread));
        _session.Helpers.Stop();
        _session.Raise(_callbacks.BeforeFork);
        _session.Reporter.Flush();
    }

    public void Forked(GuestThread thread, Result child)
    {
        if (child.Value != 0)
        {
            _session.Helpers.Start();
            _session.Raise(_callbacks.ForkedParent, (int)child.Value);
            return;
        }

        _perfMap?.BecomeChild();

        // Close our copy of stderr: a daemon that closes its streams must not leave their reader waiting.
        Failure.StandardError?.Close();
        _session.Settings.RunInfo.Socket?.Close();
        (Failure.StandardError, _session.Settings.RunInfo.Socket, _session.Attachment) = (null, null, null);
        _session.Reporter.OpenNext();
        _session.Threads.Restart(Of(thread));
        _session.Raise(_callbacks.ForkedChild);
        _session.Helpers.Start();
        AnnounceStart(Of(thread));
    }

    public bool? FollowsExec(OsString path, OsString[] arguments, bool byDefault)
    {
        var exec = new ExecEvent(path.Text, Array.ConvertAll(arguments, argument => argument.Text), byDefault);
        _session.Raise(_callbacks.Exec, exec);
        return exec.Decision;
    }

    public void ProgramEnded(Ending ending)
    {
        List<ProgramThread> running = _session.Threads.Running;
        running.ForEach(_session.Threads.Flush);
        _session.Helpers.Stop();
        Callbacks.Guard(static reporter => reporter.NoteLength(), _session.Reporter);
        foreach (ProgramThread thread in running)
        {
            (thread.ExitStatus, thread.MayResume) = (ending.Status, ending == default);
            _session.Raise(_callbacks.ThreadEnd, thread);
        }

        AnnounceAll(callbacks => callbacks.ImageUnload);
        ExplainHiddenCode();
        _session.Raise(_callbacks.Exit, new ProgramExit(ending));
        Callbacks.Guard(reporter => reporter.Conclude(_session.Engine, ending), _session.Reporter);
        _session.Attachment?.NoteReported();
    }

    public void ExecFailed()
    {
        _session.Reporter.Rewind();
        _session.Helpers.Start();
    }

    public void Detached(GuestThread thread) => _session.Attachment?.End(thread);

    public bool IsShown(ulong address) => _window?.IsOpen != false && _filter.Includes(address);

    private static ProgramThread Of(GuestThread thread) => (ProgramThread)thread.ToolState!;

    private void ExplainHiddenCode()
    {
        if (_window?.WhyNeverOpened() is string reason)
        {
            _session.Reporter.Warn(reason);
        }
        else if (!_session.Settings.UsesProbes)
        {
            // In probe mode the engine does not see what runs.
            _filter.Unmatched().ForEach(option => _session.Reporter.Warn($"{option} matched no code that ran"));
        }
    }

    private void Raise(Action<SystemCallEvent>? callback, SystemCallEvent call)
    {
        call.IsRaised = true;
        _session.Raise(callback, call);
        call.IsRaised = false;
    }

    private void AnnounceStart(ProgramThread thread)
    {
        _window?.Start(thread);
        _session.Raise(_callbacks.ThreadStart, thread);
    }

    private void Announce(Func<Callbacks, Action<Image>?> callback, Image image) =>
        _session.Raise(callback(_callbacks.For(_filter.Includes(image))), image);

    private void AnnounceAll(Func<Callbacks, Action<Image>?> callback)
    {
        foreach (Image image in _session.Images.All)
        {
            Announce(callback, image);
        }
    }
}

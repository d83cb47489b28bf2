using System.Diagnostics.CodeAnalysis;
using Bodkin.Debugger.Target;
using Bodkin.Debugger.Transport;
using Bodkin.Linux;
using Microsoft.Win32.SafeHandles;

namespace Bodkin.Debugger.Protocol;

/// <summary>
/// Serves one debugger after another, on a thread of the tool's. That thread is ended and started again around each
/// fork, so it only ever waits in one place, and keeps nothing on its stack.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "It lasts as long as the process.")]
internal sealed class Server
{
    private const int StoppingMilliseconds = 200, RefusalMilliseconds = 20;

    private readonly Tool _tool;
    private readonly DebugOptions _options;
    private readonly Debuggee _debuggee;
    private Listener? _listener;
    private SafeFileHandle? _wakeEvent;
    private volatile Session? _session;
    private volatile DebugStatus _status = DebugStatus.Unconnectable;
    private bool _hasHadDebugger;
    private string? _lastRefusal;

    public Server(Tool tool, DebugOptions options, Debuggee debuggee)
    {
        (_tool, _options, _debuggee) = (tool, options, debuggee);
        tool.OnThreadStart(thread =>
        {
            if (thread.Creator is null)
            {
                Listen(thread);
            }

            debuggee.Add(thread);
        });
        tool.OnForkedChild(Close);
        tool.OnExit(Report);
    }

    public DebugStatus Status => _status;

    public DebuggerKind Debugger => _session?.Debugger ?? DebuggerKind.Unknown;

    private void Listen(ProgramThread first)
    {
        try
        {
            _wakeEvent = _tool.HideDescriptor(Polling.CreateEvent().OrThrow());
            _listener = new Listener(_tool, _options.Port, _options.AllowsRemote);
        }
        catch (IOException problem)
        {
            _tool.Warn($"cannot listen for a debugger on port {_options.Port}: {problem.Message}; the program runs on");
            _status = DebugStatus.Disabled;
            return;
        }

        bool holds = _options.Mode == DebugMode.StopAtEntry;
        (_options.Port, _status, _debuggee.Changed) = (_listener.Port, DebugStatus.Unconnected, Wake);
        _debuggee.Begin(first, holds);
        _tool.StartThread(Serve);
        string[] notice =
        [
            holds ? "the program waits until a debugger continues it." : "a debugger may connect at any time.",
            "start gdb, and give it this command:",
            $"  target remote :{_listener.Port}",
        ];
        if (!TryNote(notice) && !_options.IsSilent)
        {
            Array.ForEach(notice, _tool.Warn);
        }
    }

    // Appends to the file of --debug-notice, if there is one. 'bodkin gdb' reads it to learn when a debugger comes and
    // goes.
    private bool TryNote(params string[] lines)
    {
        try
        {
            if (_options.NoticeFile is string file)
            {
                File.AppendAllLines(Path.Combine(_tool.StartFolder, file), lines);
            }

            return _options.NoticeFile is not null;
        }
        catch (Exception problem) when (problem is IOException or UnauthorizedAccessException)
        {
            _tool.Warn($"cannot write to {_options.NoticeFile}: {problem.Message}");
            return false;
        }
    }

    private void Close()
    {
        _debuggee.End();
        _session?.Connection.Dispose();
        _listener?.Dispose();
        _wakeEvent?.Dispose();
        (_session, _listener, _status) = (null, null, DebugStatus.Disabled);
    }

    private void Wake() => Polling.SetEvent(_wakeEvent!.Descriptor());

    private void Report(ProgramExit exit)
    {
        try
        {
            _session?.Report(exit);
        }
        catch (ConnectionException)
        {
            // Nothing is left to be done about it.
        }
    }

    private void Serve(CancellationToken stop)
    {
        if (_listener is null)
        {
            return;
        }

        using CancellationTokenRegistration wakeUp = stop.Register(Wake);
        while (!stop.IsCancellationRequested)
        {
            Session? session = _session;
            Span<PollEntry> entries =
            [
                new(_wakeEvent!.Descriptor(), PollEvents.Readable),
                new(_listener.Descriptor, PollEvents.Readable),
                new(session is { IsListening: true } ? session.Connection.Descriptor : -1, PollEvents.Readable),
            ];
            bool isStopping = session is { State: not Session.Phase.Stopped } && _debuggee.IsHeld;
            Polling.Wait(entries, isStopping ? StoppingMilliseconds : Polling.Forever);
            Polling.ResetEvent(_wakeEvent!.Descriptor());
            if (session is not null && !stop.IsCancellationRequested)
            {
                session.Connection.Cancellation = stop;
                ServeSession(session, hasInput: entries[2].IsReady);
            }

            if (entries[1].IsReady)
            {
                Accept();
            }
        }
    }

    private void Accept()
    {
        try
        {
            Connection? connection = _listener!.Accept();
            if (connection is not null && (_session is not null || _status != DebugStatus.Unconnected))
            {
                connection.Dispose();
                throw new IOException("a debugger is connected already");
            }

            if (connection is not null)
            {
                _debuggee.Connect();
                bool ownsProgram = _options.Mode == DebugMode.StopAtEntry && !_hasHadDebugger;
                _session = new Session(connection, _debuggee, ownsProgram);
                (_status, _hasHadDebugger) = (DebugStatus.Connected, true);
                TryNote("a debugger has connected.");
                Wake();
            }
        }
        catch (IOException problem)
        {
            // If accept has failed for lack of descriptors, the same client is still waiting, so the warning is not
            // repeated.
            if (problem.Message != _lastRefusal)
            {
                _tool.Warn($"refused a connection: {_lastRefusal = problem.Message}");
            }

            Thread.Sleep(RefusalMilliseconds);
        }
    }

    private void ServeSession(Session session, bool hasInput)
    {
        try
        {
            if (hasInput)
            {
                session.Receive();
            }

            session.Advance();
            if (session.State is not (Session.Phase.Detached or Session.Phase.Killed))
            {
                return;
            }
        }
        catch (ConnectionException problem) when (session.State != Session.Phase.Killed)
        {
            _tool.Warn($"the debugger {problem.Message}; the program runs on");
        }
        catch (ConnectionException)
        {
            // It did not wait for the answer.
        }

        session.Connection.Dispose();
        _session = null;
        _status = session.State == Session.Phase.Killed ? DebugStatus.Disabled : DebugStatus.Unconnected;
        if (session.State != Session.Phase.Killed)
        {
            TryNote("the debugger has left.");
            _debuggee.Disconnect();
        }
        else if (!_debuggee.TryKill())
        {
            Kernel.Kill(_debuggee.ProcessId, Signal.Kill);
        }
    }
}

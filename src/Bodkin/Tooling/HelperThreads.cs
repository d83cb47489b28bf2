using Bodkin.Execution;

namespace Bodkin.Tooling;

/// <summary>
/// The tool's own threads. None may be running at a fork, which would catch it holding the runtime's locks.
/// </summary>
internal sealed class HelperThreads
{
    private readonly Lock _lock = new();
    private readonly List<Action<CancellationToken>> _bodies = [];
    private readonly List<Running> _running = [];
    private CancellationTokenSource? _stop;

    public void Add(Action<CancellationToken> body)
    {
        lock (_lock)
        {
            _bodies.Add(body);
            if (_stop is not null)
            {
                _running.Add(new Running(this, body, _stop.Token));
            }
        }
    }

    public void Start()
    {
        lock (_lock)
        {
            _stop = new CancellationTokenSource();
            _running.AddRange(_bodies.ConvertAll(body => new Running(this, body, _stop.Token)));
        }
    }

    public void Stop()
    {
        Running[] running;
        CancellationTokenSource? stop;
        lock (_lock)
        {
            (running, stop, _stop) = ([.. _running], _stop, null);
            _running.Clear();
        }

        stop?.Cancel();
        Array.ForEach(running, thread => thread.WaitUntilGone());
    }

    private sealed class Running
    {
        private readonly Thread _thread;
        private int _id;

        public Running(HelperThreads owner, Action<CancellationToken> body, CancellationToken stop)
        {
            _thread = new Thread(() => Run(owner, body, stop)) { IsBackground = true };
            _thread.Start();
        }

        // Join returns while the thread is still in the runtime's exit code.
        public void WaitUntilGone()
        {
            if (_thread != Thread.CurrentThread)
            {
                _thread.Join();
                while (Kernel.IsOwnThread(_id))
                {
                    Kernel.Yield();
                }
            }
        }

        private void Run(HelperThreads owner, Action<CancellationToken> body, CancellationToken stop)
        {
            _id = Kernel.ThreadId;
            try
            {
                body(stop);
            }
            catch (Exception problem) when (problem is not OperationCanceledException || !stop.IsCancellationRequested)
            {
                Crash.ReportOrRescue(new ToolException(problem), guest: null);
            }
            catch (OperationCanceledException)
            {
                // Throwing on cancellation counts as returning.
            }

            // A body that has finished its work is not started again.
            lock (owner._lock)
            {
                _ = stop.IsCancellationRequested || owner._bodies.Remove(body);
            }
        }
    }
}

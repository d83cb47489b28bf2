namespace Bodkin.Tools.Profilers.Locality;

/// <summary>An object for each thread. A forked child starts with a new one, and none of its parent's.</summary>
internal sealed class ThreadStates<T>
    where T : class
{
    private readonly PerThread<int> _index;

    // Threads read it without a lock, so it is replaced when it grows.
    private T[] _states = [];
    private int _count;

    /// <param name="tool">The tool, which has not yet run.</param>
    /// <param name="create">Makes a thread's object.</param>
    /// <param name="shrink">Frees all but the results, when the thread has gone.</param>
    public ThreadStates(Tool tool, Func<ProgramThread, T> create, Action<T> shrink)
    {
        _index = tool.PerThread<int>();
        tool.OnForkedChild(() => (_states, _count) = ([], 0));
        tool.OnThreadStart(thread =>
        {
            if (_count == _states.Length)
            {
                Array.Resize(ref _states, (2 * _count) + 1);
            }

            _states[_count] = create(thread);
            _index[thread] = _count++;
        });
        tool.OnThreadGone(thread => shrink(this[thread]));
    }

    /// <summary>The running thread's index, as an argument for a call.</summary>
    public Arg<int> Index => _index.Value;

    /// <summary>The calling thread's.</summary>
    public T Current => this[_index.Current];

    public IEnumerable<T> All => _states.Take(_count);

    public T this[int index] => _states[index];

    public T this[ProgramThread thread] => this[_index[thread]];
}

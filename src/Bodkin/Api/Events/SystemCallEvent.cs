using Bodkin.Machine;
using Bodkin.Processes;
using Bodkin.SystemCalls;

namespace Bodkin;

/// <summary>
/// A system call of the program's. Each thread has one, which is valid during the callbacks before and after.
/// </summary>
public sealed class SystemCallEvent
{
    private readonly CallBuffers _buffers = new();
    private Request _request;
    private Request? _described;
    private bool _hasReturned;

    internal SystemCallEvent(ProgramThread thread) => Thread = thread;

    /// <summary>The thread that makes it.</summary>
    public ProgramThread Thread { get; }

    /// <summary>The address of the <c>syscall</c> instruction.</summary>
    public ulong Address { get; private set; }

    /// <summary>
    /// The call's number. Set before the call, it makes another; the program's registers stay as they are.
    /// </summary>
    public SystemCall Number { get => _request.Call; set => _request.Call = value; }

    /// <summary>After the call: what it returns to the program, which for an error is minus its number.</summary>
    public long Result { get; set; }

    /// <summary>After the call: whether a signal has put it off, so that it will be made again.</summary>
    public bool WillRestart { get; private set; }

    /// <summary>
    /// The program's memory that the call has read: strings, structures and data. Before the call, the most that it
    /// may. The paths and structures of rare calls are missing.
    /// </summary>
    public IReadOnlyList<(ulong Address, ulong Length)> Reads => Buffers.Reads(Outcome);

    /// <summary>
    /// The program's memory that the call has written, not counting what it maps or discards. Before the call, the most
    /// that it may.
    /// </summary>
    public IReadOnlyList<(ulong Address, ulong Length)> Writes => Buffers.Writes(Outcome);

    /// <summary>
    /// Whether <see cref="Writes"/> has it all. It does not for a call that is newer than <see cref="SystemCall"/>, or
    /// for most commands of <c>prctl</c>, <c>ptrace</c>, <c>bpf</c> and their like.
    /// </summary>
    public bool AreWritesKnown => Buffers.IsComplete;

    internal bool IsSkipped { get; private set; }

    /// <summary>Whether its callbacks are running.</summary>
    internal bool IsRaised { get; set; }

    /// <summary>One of the six arguments. Set before the call, it is what the kernel gets.</summary>
    public ulong this[int index] { get => _request.Arguments[index]; set => _request.Arguments[index] = value; }

    private Result? Outcome => _hasReturned ? new Result(Result) : null;

    private CallBuffers Buffers
    {
        get
        {
            if (_described != _request)
            {
                _described = _request;
                _buffers.Describe(_request);
            }

            return _buffers;
        }
    }

    /// <summary>Before the call: leaves it out, and gives the program a result in its place.</summary>
    public void Skip(long result) => (IsSkipped, Result) = (true, result);

    /// <summary>
    /// Sleeps while a word holds a value, as a futex does, and may wake early. Meanwhile other threads run their
    /// callbacks, and may fork or end the program, so the caller must hold no lock of the tool's.
    /// </summary>
    /// <param name="word">The word, which may be in memory that other processes share.</param>
    /// <param name="value">The value.</param>
    /// <param name="limit">The longest time to sleep.</param>
    /// <returns>
    /// False if the thread has a signal or a stop to see to, so that the callback must return. A call that has not been
    /// made yet is then put off: it <see cref="WillRestart"/>, and its callbacks run again.
    /// </returns>
    /// <exception cref="InvalidOperationException">This is not one of the call's callbacks.</exception>
    public bool Wait(ref int word, int value, TimeSpan limit)
    {
        ArgumentOutOfRangeException.ThrowIfLessThan(limit, TimeSpan.Zero);
        GuestThread thread = IsRaised && Thread.Guest == GuestThread.Current ? Thread.Guest
            : throw new InvalidOperationException("Only a callback of the system call can wait.");
        thread.WaitOutsideLock(ref word, value, limit);
        bool mayGoOn = thread.Context.Attention == 0;
        if (!mayGoOn && !_hasReturned)
        {
            Skip(((Result)Errno.ERESTARTSYS).Value);
        }

        return mayGoOn;
    }

    /// <summary>Wakes all threads that <see cref="Wait"/> on a word, in any process.</summary>
    public static unsafe void WakeAll(ref int word)
    {
        fixed (int* address = &word)
        {
            Kernel.Call(SystemCall.Futex, address, (int)FutexOperation.Wake, int.MaxValue);
        }
    }

    internal void Begin(ulong address, Request request) =>
        (Address, _request, _described, _hasReturned, IsSkipped, Result, WillRestart) =
            (address, request, null, false, false, 0, false);

    /// <summary>The request for the kernel, after the tool's callbacks have changed it.</summary>
    internal Request Submit()
    {
        _ = CallBuffers.OverwritesCapacity(Number) ? Buffers : null;
        return _request;
    }

    internal void Return(ulong address, Request request, Result result) =>
        (Address, _request, _hasReturned, IsSkipped, Result, WillRestart) =
            (address, request, true, false, result.Value, result.Error == Errno.ERESTARTSYS);
}

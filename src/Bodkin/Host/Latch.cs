namespace Bodkin.Host;

/// <summary>
/// Passes one result to a waiting thread through a plain futex. The sender may be a child process that runs on another
/// thread's thread-local storage, which would confuse .NET's own events.
/// </summary>
internal sealed unsafe class Latch
{
    private int _isOpen;
    private Result _result;

    /// <summary>Only the first call counts.</summary>
    public void Open(Result result)
    {
        if (Volatile.Read(ref _isOpen) == 0)
        {
            _result = result;
            Volatile.Write(ref _isOpen, 1);
            Futex(FutexOperation.WakePrivate, int.MaxValue);
        }
    }

    public Result Wait()
    {
        while (Volatile.Read(ref _isOpen) == 0)
        {
            Futex(FutexOperation.WaitPrivate, 0);
        }

        return _result;
    }

    private void Futex(FutexOperation operation, int value)
    {
        fixed (int* word = &_isOpen)
        {
            Kernel.Call(SystemCall.Futex, word, (int)operation, value);
        }
    }
}

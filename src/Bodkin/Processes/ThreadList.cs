namespace Bodkin.Processes;

/// <summary>All threads that run in this engine.</summary>
internal sealed class ThreadList
{
    private readonly Lock _lock = new();
    private readonly HashSet<GuestThread> _running = [];

    // Ended threads that may still be on their stacks, in the exit code of the runtime or the C library.
    private readonly List<GuestThread> _leaving = [];

    /// <summary>Whether another process has a thread here, and will need the engine after this one ends.</summary>
    public bool HasOtherProcessThan(GuestProcess own) => Any(own, static (thread, own) => thread.Process != own);

    // The generation is read before and after the pin, since a nested call moves it to the pin and back.
    public bool AnyIn(int generation) => Any(generation, static (thread, number) =>
        Volatile.Read(ref thread.Context.Generation) == number
            || (thread.PinnedGeneration is not 0 and int oldest && oldest <= number)
        || Volatile.Read(ref thread.Context.Generation) == number);

    public void Add(GuestThread thread)
    {
        thread.Process.AddThread();
        lock (_lock)
        {
            FreeThoseGone();
            _running.Add(thread);
        }
    }

    /// <summary>Removes a thread that has gone already, or never started.</summary>
    public void Remove(GuestThread thread)
    {
        lock (_lock)
        {
            _running.Remove(thread);
        }

        thread.Dispose();
    }

    /// <summary>Removes the calling thread, whose memory is freed once it has gone.</summary>
    public void Leave(GuestThread thread)
    {
        lock (_lock)
        {
            _running.Remove(thread);
            _leaving.Add(thread);
        }
    }

    /// <summary>
    /// In a forked child, where one thread is left. The others' memory stays, because the runtime still lists them and
    /// its collector walks their stacks.
    /// </summary>
    public void KeepOnly(GuestThread survivor)
    {
        _running.Clear();
        _running.Add(survivor);
    }

    /// <summary>Puts a question to every thread, and returns whether any says yes.</summary>
    public bool Any<T>(T argument, Func<GuestThread, T, bool> test)
    {
        lock (_lock)
        {
            bool isAny = false;
            foreach (GuestThread thread in _running)
            {
                isAny |= test(thread, argument);
            }

            return isAny;
        }
    }

    /// <summary>Frees the memory of threads that have ended. False while one is still on its way out.</summary>
    public bool FreeThoseGone()
    {
        lock (_lock)
        {
            foreach (GuestThread thread in _leaving.FindAll(IsGone))
            {
                _leaving.Remove(thread);
                thread.Dispose();
            }

            return _leaving.Count == 0;
        }
    }

    // tkill takes no process id, and the thread may belong to a child that shares this memory.
    private static bool IsGone(GuestThread thread) => Kernel.Call(SystemCall.Tkill, thread.Id, 0).Failed;
}

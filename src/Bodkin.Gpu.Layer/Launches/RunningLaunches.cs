namespace Bodkin.Gpu.Layer;

/// <summary>
/// The launches that are under way. The layer has no thread, so their results are collected on the program's: whenever
/// that launches, waits or exits.
/// </summary>
internal static class RunningLaunches
{
    // A program may enqueue far ahead of the device, and each launch holds its buffers until it has been collected.
    private const int MaxLaunches = 1024;
    private const long MaxBytes = 512 << 20;

    private static readonly List<RunningLaunch> Launches = [];
    private static readonly Lock Collecting = new();
    private static long s_bytes;

    public static void Add(RunningLaunch launch)
    {
        RuntimeHooks.CollectAtExit();
        lock (Launches)
        {
            Launches.Add(launch);
            s_bytes += launch.Bytes;
        }
    }

    /// <summary>Delivers all the launches that have ended.</summary>
    public static void Collect() => Collect(launches => launches.Where(launch => launch.HasEnded));

    /// <summary>
    /// At exit. Another thread may be stuck in the middle of collecting, and must not hold the process up.
    /// </summary>
    public static void CollectLast()
    {
        if (!Collecting.IsHeldByCurrentThread && Collecting.TryEnter(TimeSpan.FromSeconds(10)))
        {
            Collect();
            Collecting.Exit();
        }
    }

    /// <summary>Before a launch: delivers the oldest ones that have ended, and waits if there are too many.</summary>
    public static void MakeRoom()
    {
        Collect(launches => launches.TakeWhile(launch => launch.HasEnded));
        if (Launches.Count >= MaxLaunches || s_bytes >= MaxBytes)
        {
            WaitFor(_ => true);
        }
    }

    /// <summary>
    /// Waits for some launches and delivers them. It does not wait where that could deadlock: see
    /// <see cref="WaitHooks.CanWait"/>.
    /// </summary>
    public static void WaitFor(Func<RunningLaunch, bool> isWanted)
    {
        nint[] events;
        lock (Launches)
        {
            events = WaitHooks.CanWait ? [.. Launches.Where(isWanted).Select(launch => launch.Event)] : [];
            Array.ForEach(events, done => Cl.Call(Function.RetainEvent, done));
        }

        foreach (nint done in events)
        {
            Cl.Wait(done);
            Cl.Call(Function.ReleaseEvent, done);
        }

        Collect();
    }

    // Reading results blocks, which a runtime's callback must not do.
    private static void Collect(Func<IEnumerable<RunningLaunch>, IEnumerable<RunningLaunch>> choose)
    {
        if (WaitHooks.IsInCallback)
        {
            return;
        }

        lock (Collecting)
        {
            RunningLaunch[] all;
            lock (Launches)
            {
                all = [.. Launches];
            }

            foreach (RunningLaunch launch in choose(all))
            {
                lock (Launches)
                {
                    Launches.Remove(launch);
                    s_bytes -= launch.Bytes;
                }

                launch.Deliver();
            }
        }
    }
}

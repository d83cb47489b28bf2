namespace Bodkin.Tools;

internal static class Threads
{
    /// <summary>Calls back once a thread is certain not to run again.</summary>
    public static void OnThreadGone(this Tool tool, Action<ProgramThread> release) => tool.OnThreadEnd(thread =>
    {
        if (!thread.MayResume)
        {
            release(thread);
        }
    });
}

namespace Bodkin.Tools;

internal static class Threads
{
    /// <summary>
    /// Calls back once a thread is certain not to run again. <see cref="Tool.OnThreadEnd"/> also comes before an exec,
    /// which may fail; those ends have no status, and the exit callbacks follow them.
    /// </summary>
    public static void OnThreadGone(this Tool tool, Action<ProgramThread> release)
    {
        var uncertain = new List<ProgramThread>();
        tool.OnThreadEnd(thread =>
        {
            lock (uncertain)
            {
                (thread.ExitStatus is null ? uncertain.Add : release)(thread);
            }
        });
        tool.OnExit(_ => uncertain.Clear());
        tool.OnForkedChild(uncertain.Clear);
        tool.OnThreadStart(_ =>
        {
            lock (uncertain)
            {
                uncertain.ForEach(release);
                uncertain.Clear();
            }
        });
    }
}

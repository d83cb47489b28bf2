namespace Bodkin.ApiTools;

/// <summary>Callbacks of system calls that wait.</summary>
internal static class WaitingTools
{
    private static readonly TimeSpan Forever = TimeSpan.FromHours(1);

    private static int s_isReleased;

    /// <summary>The waits are endless, unless the other thread and the signal get through.</summary>
    public static void WaitInCallbacks(Tool tool)
    {
        (int calls, bool isWaiting, SystemCallEvent? stale) = (0, false, null);
        tool.OnSystemCall(call =>
        {
            if (call.Number == SystemCall.Getppid && ++calls == 1)
            {
                (isWaiting, stale) = (true, call);
                while (s_isReleased == 0 && call.Wait(ref s_isReleased, 0, Forever))
                {
                }

                tool.Say("released", s_isReleased);
            }
            else if (call.Number == SystemCall.Getppid && calls == 2)
            {
                tool.Say("goes on", call.Wait(ref s_isReleased, 1, Forever));
            }
            else if (call.Number == SystemCall.Getpgid && isWaiting)
            {
                call.Skip(1234567);
            }
            else if (call.Number == SystemCall.Getsid)
            {
                tool.Try("another's", () => stale!.Wait(ref s_isReleased, 0, Forever));
                s_isReleased = 1;
                SystemCallEvent.WakeAll(ref s_isReleased);
            }
        });
        tool.OnSystemCallReturn(call =>
        {
            if (call.Number == SystemCall.Getppid)
            {
                tool.Say("restarts", call.WillRestart);
            }
        });
    }
}

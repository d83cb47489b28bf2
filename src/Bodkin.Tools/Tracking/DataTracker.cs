using Bodkin.Taint;

namespace Bodkin.Tools.Tracking;

/// <summary><c>dtracker</c>: records which bytes of its inputs each byte that a program writes came from.</summary>
internal static class DataTracker
{
    public static void SetUp(Tool tool)
    {
        (tool.FollowsExec, tool.SharesReport) = (true, true);
        var watched = new WatchList(tool);
        var taint = new OffsetTracker(tool)
        {
            FollowsAddresses =
                tool.Flag("--follow-addresses", "Give a loaded value the marks of its address too, as a table needs"),
        };

        Tracker? tracker = null;
        tool.OnThreadStart(thread => (tracker ??= new Tracker(tool, taint, watched)).Started(thread));
        tool.OnThreadEnd(thread => tracker?.Ended(thread));
        tool.OnSystemCall(call => tracker?.Entered(call));
        tool.OnSystemCallReturn(call => tracker?.Returned(call));
        tool.OnBeforeFork(() => tracker?.Forking());
        tool.OnForkedChild(() => tracker?.BecomeChild());
        tool.OnExit(_ => tracker?.Exit());
    }
}

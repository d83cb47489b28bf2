namespace Bodkin.Tests.Attach;

/// <summary>Starts programs, and attaches to them.</summary>
public abstract class AttachTest : ScratchTest
{
    private protected static string Busy => Compiler.Build("attach/busy.c");

    private protected static string Steps => Compiler.Build("attach/steps.c");

    private protected static string Welcoming => Compiler.Build("attach/welcoming.c");

    private protected string[] Report => File.ReadAllLines(Scratch["report"]);

    private protected ChildProcess StartTarget(params IEnumerable<string> words) => StartTarget(Command(words));

    private protected ChildProcess StartTarget(Command command)
    {
        var target = (command with { TimeLimit = TimeSpan.FromMinutes(10) }).Start();
        WaitFor(target, "ready");
        return target;
    }

    /// <summary>A stock tool or, with a capital, an API one.</summary>
    private protected Command Attaching(ChildProcess target, string tool, params IEnumerable<string> options) =>
        Command([char.IsUpper(tool[0]) ? Product.ApiTools : Product.Bodkin, tool, "--pid", $"{target.Id}", .. options]);

    /// <summary>Returns once the engine has the target's threads.</summary>
    private protected static ChildProcess Attach(Command command, ChildProcess target)
    {
        var attached = command.Start();
        attached.WaitUntil(() => HasEngine(target) && Threads(target).All(id => Status(id, "TracerPid") is "0" or ""));
        return attached;
    }

    private protected static bool HasEngine(ChildProcess target) =>
        Threads(target).Any(id => Status(id, "Name") == "bodkin");

    private protected static string Status(int id, string field)
    {
        try
        {
            return File.ReadLines($"/proc/{id}/status").Select(line => line.Split(':', 2))
                .Single(parts => parts[0] == field)[1].Trim();
        }
        catch (IOException)
        {
            return "";
        }
    }

    /// <summary>What the kernel knows of a process that stands still, and a detach must leave as it was.</summary>
    private protected static string[] Snapshot(ChildProcess target) =>
    [
        .. File.ReadLines($"/proc/{target.Id}/maps"),
        .. File.ReadLines($"/proc/{target.Id}/limits"),
        .. Directory.GetFileSystemEntries($"/proc/{target.Id}/fd"),
        .. "Name Threads TracerPid SigBlk SigIgn SigCgt SigPnd ShdPnd".Split(' ').Select(key => Status(target.Id, key)),
    ];

    private protected void WaitFor(ChildProcess process, string file) =>
        process.WaitUntil(() => File.Exists(Scratch[file]));

    private protected void Announce(string file) => File.WriteAllText(Scratch[file], "");

    /// <summary>Lets steps.c run to its end.</summary>
    private protected void FinishSteps(ChildProcess target, int total = 1000)
    {
        Announce("go");
        Announce("stop");
        var outcome = target.Wait().Expect(Ending.Exit(3)).ExpectOutput($"{total}\n");
        Assert.Empty(outcome.Error);
    }

    private protected void FinishBusy(ChildProcess target)
    {
        Announce("stop");
        target.Wait().ExpectSuccess().ExpectOutput("ok\n");
    }

    private static IEnumerable<int> Threads(ChildProcess target) =>
        Directory.GetDirectories($"/proc/{target.Id}/task").Select(Path.GetFileName).Select(int.Parse!);
}

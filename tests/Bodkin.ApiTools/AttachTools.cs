namespace Bodkin.ApiTools;

/// <summary>Tools for programs that are attached to or detached from.</summary>
internal static class AttachTools
{
    /// <summary>Lists the events of an attach, with each thread's stack, and counts the calls of a routine.</summary>
    public static void AttachEvents(Tool tool)
    {
        PerThread<long> calls = tool.PerThread<long>();
        tool.Say("attached", tool.IsAttached);
        tool.OnImageLoad(image => tool.Say("image", image.Name, image.IsMainExecutable, image.IsInterpreter));
        tool.OnThreadStart(thread =>
        {
            tool.Say("thread", thread.Index, thread.Id == thread.ProcessId, Path.GetFileName(tool.Command[0]));
            tool.Say(["stack", .. thread.Backtrace().Select(Describe).OfType<string>()]);
        });
        tool.In("counted", routine => routine.Entry.Call(Count, calls));
        tool.OnExit(exit => tool.Say("exit", exit.Status, exit.IsExec, exit.IsDetach, calls.Values.Sum()));

        string? Describe(CallFrame frame) => frame.IsInterrupted ? $"signal-{frame.Signal}"
            : tool.FindRoutine(frame.Address - 1) is { Image.IsMainExecutable: true, IsStub: false } own ? own.Name
            : null;

        static void Count(ref long count) => count++;
    }

    /// <summary>Detaches at the 100th call of a routine that the program uses all the time.</summary>
    public static void DetachesItself(Tool tool)
    {
        int calls = 0;
        tool.Try("early", tool.Detach);
        tool.In("counted pause", routine => routine.Entry.Call(Count));
        tool.OnExit(exit => tool.Say("exit", exit.IsDetach, calls));

        void Count()
        {
            if (++calls == 100)
            {
                tool.Detach();
            }
        }
    }

    /// <summary>Keeps threads inside its own calls most of the time, where they cannot be detached from.</summary>
    public static void ReplacesSleeps(Tool tool) => tool.In("usleep", routine => routine.Replace(
        (OriginalRoutine original, ulong time) => original.Call(time), Arg.Original, Arg.FunctionArgument(0)));

    /// <summary>Holds the threads still at the attach and the detach, until a file that it makes is gone.</summary>
    public static void Dawdles(Tool tool)
    {
        Dawdle("attaching");
        tool.OnExit(_ => Dawdle("detaching"));

        void Dawdle(string file)
        {
            if (tool.IsAttached)
            {
                File.WriteAllText(file, "");
                SpinWait.SpinUntil(() => !File.Exists(file), TimeSpan.FromMinutes(1));
            }
        }
    }

    /// <summary>Fails where an option says, once it is inside the process.</summary>
    public static void FailsWhenAttached(Tool tool)
    {
        string place = tool.Option("--at", "Where to fail", "");
        FailAt("set-up");
        if (place == "return" && tool.IsAttached)
        {
            Environment.Exit(0);
        }

        tool.OnThreadStart(_ => FailAt("callback"));
        tool.In("usleep", routine => routine.Entry.Call(InRoutine));

        void InRoutine() => FailAt("routine");

        void FailAt(string here)
        {
            if (here == place && tool.IsAttached)
            {
                tool.Fail($"failed in the {here}");
            }
        }
    }
}

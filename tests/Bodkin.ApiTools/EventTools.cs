namespace Bodkin.ApiTools;

/// <summary>System calls, signals, forks and execs.</summary>
internal static class EventTools
{
    private const int User1 = 10, SegmentationFault = 11, User2 = 12;

    public static void SystemCalls(Tool tool)
    {
        tool.OnSystemCall(call => tool.Say(
            call.Address, call.Thread.Index, call.Number, call[0], call[1], call[2], call[3], call[4], call[5]));
        tool.OnSystemCallReturn(call => tool.Say(call.Address, call.Number, "returns", call.Result));
    }

    public static void SystemCallMemory(Tool tool)
    {
        bool isLooking = false;
        tool.OnSystemCall(call => Show(call, call.Number == SystemCall.Recvmsg));
        tool.OnSystemCallReturn(call =>
        {
            Show(call, isLooking);
            isLooking |= call.Number == SystemCall.Getppid;
        });

        void Show(SystemCallEvent call, bool isWanted)
        {
            if (isWanted)
            {
                tool.Say([call.Number, call.AreWritesKnown, .. Words("R", call.Reads), .. Words("W", call.Writes)]);
            }
        }

        static IEnumerable<object> Words(string kind, IEnumerable<(ulong Address, ulong Length)> ranges) =>
            ranges.SelectMany(range => (object[])[kind, range.Address, (long)range.Length]);
    }

    public static void EditSystemCalls(Tool tool)
    {
        tool.OnSystemCall(call =>
        {
            if (call.Number == SystemCall.Write)
            {
                call[2] = 4;
            }
        });
        tool.OnSystemCallReturn(call => call.Result = -33);
    }

    public static void SkipSystemCalls(Tool tool) => tool.OnSystemCall(call =>
    {
        if (call.Number is SystemCall.Write or SystemCall.Close)
        {
            call.Skip(-44);
        }
    });

    public static void RenumberSystemCalls(Tool tool)
    {
        tool.OnSystemCall(call => call.Number = call.Number == SystemCall.Write ? SystemCall.Getpid : call.Number);
        tool.OnSystemCallReturn(call => tool.Say(call.Result));
    }

    public static void Restarts(Tool tool) => tool.OnSystemCallReturn(call =>
    {
        if (call.Address == tool.AddressOf("reading"))
        {
            tool.Say(call.WillRestart ? "restarts" : call.Result);
        }
    });

    public static void Signals(Tool tool)
    {
        tool.OnSignal(signal =>
        {
            tool.Say("signal", signal.Number, signal.Code, signal.HasHandler, signal.Thread.Index);
            tool.Say(
                "from", signal.From.InstructionPointer, signal.From[Reg.Rbx], "to", signal.Context.InstructionPointer);
            if (signal.Number == SegmentationFault)
            {
                tool.Say("address", signal.Address);
            }
        });
        tool.OnSignalReturn(signal => tool.Say("back to", signal.Context.InstructionPointer));
        tool.OnExit(exit => tool.Say("exit", exit.Status, exit.Signal, exit.IsExec));
    }

    public static void SignalFrames(Tool tool)
    {
        var entered = new Stack<ulong>();
        tool.OnSignal(signal =>
        {
            entered.Push(signal.FrameAddress);
            ulong below = signal.From.StackPointer - signal.FrameAddress - (ulong)signal.FrameSize;
            tool.Say(signal.FrameAddress == signal.Context.StackPointer && below is >= 128 and < 128 + 64);
        });
        tool.OnSignalReturn(signal => tool.Say(entered.Pop() == signal.FrameAddress));
    }

    public static void EditSignals(Tool tool)
    {
        tool.OnSignal(signal => signal.Thread.Context.Set(Reg.Rdi, 55));
        tool.OnSignalReturn(signal => signal.Context.Set(Reg.Rbx, signal.Context[Reg.Rbx] + 1));
    }

    public static void Intercept(Tool tool)
    {
        bool forwards = tool.Flag("--forward", "Let the program have its signals.");
        foreach (int number in (int[])[User1, SegmentationFault, User2])
        {
            tool.InterceptSignal(number, signal =>
            {
                tool.Say(signal.Number, signal.HasHandler);
                if (signal.Number == SegmentationFault && !forwards)
                {
                    signal.Context.Set(Reg.Rbx, 70);
                    signal.Context.ExecuteAt(tool.AddressOf("recovered"));
                }

                return forwards;
            });
        }
    }

    public static void Family(Tool tool)
    {
        bool follows = tool.Flag("--follow", "What to answer when asked whether to follow an exec.");
        var steps = tool.PerThread<long>();
        tool.In("step", routine => routine.Entry.Call((ref long count) => { count++; }, steps));
        tool.OnBeforeFork(() => tool.Say("before"));
        tool.OnForkedParent(child => tool.Say("parent of", child));
        tool.OnForkedChild(() => tool.Say("child", Path.GetFileName(tool.OutputPath), tool.CurrentThread.Id));
        tool.OnExec(exec =>
        {
            tool.Say(["exec", exec.Path, exec.Follow, .. exec.Arguments]);
            exec.Follow = follows;
        });
        tool.OnExit(exit => tool.Say("exit", exit.Status, exit.IsExec, "steps", steps.Values.Sum()));
    }

    private static void Set(this Context context, Reg register, ulong value) => context[register] = value;
}

namespace Bodkin.ApiTools;

/// <summary>Entries, exits and replacement of routines.</summary>
internal static class RoutineTools
{
    public static void EntriesAndExits(Tool tool)
    {
        var record = new Recorder(tool);
        tool.In(string.Join(' ', tool.Options<string>("--routine", "A routine to watch.")), routine =>
        {
            record.Word(routine.Entry, $"enter {routine.Name}", Arg.FunctionArgument(0));
            record.Word(routine.Exit, $"leave {routine.Name}", Arg.ReturnValue);
        });
    }

    public static void Balance(Tool tool)
    {
        var (entries, exits) = (tool.PerThread<long>(), tool.PerThread<long>());
        tool.In(tool.Option("--routine", "The routine to watch.", "step"), routine =>
        {
            routine.Entry.Call(Count, entries);
            routine.Exit.Call(Count, exits);
        });
        tool.OnExit(_ => tool.Say(entries.Values.Sum(), exits.Values.Sum()));

        static void Count(ref long count) => count++;
    }

    /// <summary>Watches the calls that are given the text whose address the program has passed to step.</summary>
    public static void IndirectFunctions(Tool tool)
    {
        ulong text = 0;
        bool isWatched = false;
        tool.In("step", routine => routine.Entry.Call((ulong address) => { text = address; }, Arg.FunctionArgument(0)));
        tool.In("memcpy", routine => routine.Entry.Call(
            (ulong source, ulong size) =>
            {
                if (source == text && text != 0)
                {
                    tool.Say("memcpy", routine.IsIndirect, (long)size);
                }
            },
            Arg.FunctionArgument(1),
            Arg.FunctionArgument(2)));
        tool.In("strlen", routine =>
        {
            routine.Entry.Call((ulong address) => { isWatched = address == text; }, Arg.FunctionArgument(0));
            routine.Exit.If(() => isWatched)
                .Call((ulong length) => tool.Say("strlen", routine.IsIndirect, length), Arg.ReturnValue);
        });
    }

    public static void Replace(Tool tool) => tool.In("sum", routine =>
        routine.Replace(
            (ulong first, ulong last) => (first * 100) + last, Arg.FunctionArgument(0), Arg.FunctionArgument(7)));

    public static void ReplaceIndirect(Tool tool) => tool.In("strlen", routine => routine.Replace(
        (OriginalRoutine original, ulong text) =>
            original.Call(text) + (ProgramMemory.ReadString(text) == "hello" ? 50UL : 0),
        Arg.Original,
        Arg.FunctionArgument(0)));

    public static void Wrap(Tool tool)
    {
        tool.In("tail recurse", routine => routine.Replace(Around, Arg.Original, Arg.FunctionArgument(0)));
        tool.In("leaf", routine =>
            routine.Entry.Call((ulong value) => tool.Say("leaf", value), Arg.FunctionArgument(0)));

        ulong Around(OriginalRoutine original, ulong value)
        {
            tool.Say(original.Address, value);
            var kept = new List<ulong> { 100 };
            ulong result = original.Call(value);
            GC.Collect();
            return result + kept[0];
        }
    }

    /// <summary>The original leaves by longjmp, past the replacement.</summary>
    public static void WrapEscape(Tool tool) => tool.In("escape", routine =>
        routine.Replace(
            (OriginalRoutine original, ulong value) => original.Call(value), Arg.Original, Arg.FunctionArgument(0)));

    public static void WrapThrowing(Tool tool)
    {
        (long left, long returned) = (0, 0);
        tool.In("escape", routine => routine.Replace(Around, Arg.Original, Arg.FunctionArgument(0)));
        tool.OnExit(_ => tool.Say(left, returned));

        ulong Around(OriginalRoutine original, ulong value)
        {
            try
            {
                ulong result = original.Call(value);
                returned++;
                return result;
            }
            finally
            {
                left++;
            }
        }
    }

    public static void WatchAndWrap(Tool tool)
    {
        long[] counts = new long[4];
        tool.In("watched", routine =>
        {
            routine.Entry.Call(() => { counts[0]++; });
            routine.Exit.Call(() => { counts[1]++; });
        });
        tool.In("wrapped", routine => routine.Replace(
            (OriginalRoutine original, ulong how) =>
            {
                counts[2]++;
                original.Call(how);
                counts[3]++;
            },
            Arg.Original,
            Arg.FunctionArgument(0)));
        tool.OnExit(_ =>
        {
            tool.Say("watched", counts[0], counts[1]);
            tool.Say("wrapped", counts[2], counts[3]);
        });
    }

    public static void RecordSteps(Tool tool)
    {
        (long count, long sum) = (0, 0);
        var steps = tool.TraceBuffer<ulong>(700, full =>
        {
            Interlocked.Add(ref count, full.Records.Length);
            Interlocked.Add(ref sum, full.Records.ToArray().Sum(step => (long)step));
        });
        tool.In("step", routine => routine.Entry.Fill(steps, Arg.FunctionArgument(0)));
        tool.OnExit(_ => tool.Say(count, sum));
    }

    /// <summary>Says what keeps each routine from being probed, and counts the calls of the others.</summary>
    public static void Obstacles(Tool tool)
    {
        long calls = 0;
        tool.OnRoutine(routine =>
        {
            if (!routine.Image.IsMainExecutable)
            {
                return;
            }

            if (routine.ProbeObstacle is null)
            {
                routine.Exit.Call(() => { calls++; });
            }
            else
            {
                tool.Try(routine.Name, () => routine.Entry.Call(() => { }));
            }
        });
        tool.OnExit(_ => tool.Say("returns", calls));
    }

    public static void ChangeArgumentAndResult(Tool tool) => tool.In("leaf", routine =>
    {
        routine.Entry.Call((ref ulong value) => { value += 100; }, Arg.FunctionArgumentRef(0));
        routine.Exit.Call((ref ulong result) => { result *= 2; }, Arg.ReturnValueRef);
    });

    /// <summary>Puts a full call at the entry and exit of the busiest routines of the C library.</summary>
    public static void EveryAllocation(Tool tool) =>
        tool.In("malloc free write sigaction pthread_mutex_lock fork raise", routine =>
        {
            routine.Entry.Call(() => GC.KeepAlive(new byte[100]));
            routine.Exit.Call(() => GC.KeepAlive(new byte[100]));
        });

    public static void WrapSteps(Tool tool)
    {
        long steps = 0;
        tool.In("step", routine => routine.Replace(
            (OriginalRoutine original, ulong value) =>
            {
                original.Call(value);
                GC.KeepAlive(new byte[1000]);
                Interlocked.Increment(ref steps);
            },
            Arg.Original,
            Arg.FunctionArgument(0)));
        tool.OnExit(_ => tool.Say(steps));
    }

    public static void AheadOfTime(Tool tool)
    {
        var record = new Recorder(tool);
        tool.OnRoutine(routine =>
        {
            if (routine.Name == "tail")
            {
                tool.Say([routine.Blocks.Count, .. routine.Instructions.Select(instruction => instruction.Mnemonic)]);
                record.Word(routine.Blocks[0].Before, "block", Arg.Register(Reg.Rdi));
                record.Word(routine.Instructions[0].After, "doubled", Arg.Register(Reg.Rdi));
                record.Word(routine.Instructions[1].TakenBranch, "to", routine.Instructions[1].DirectTarget);
            }
        });
    }

    public static void WrapFloating(Tool tool) => tool.In("scale", routine => routine.Replace(
        (OriginalRoutine original, ulong factor, ref double value) =>
        {
            value += 1;
            original.Call(factor * 2);
            value += 0.25;
        },
        Arg.Original,
        Arg.FunctionArgument(0),
        Arg.Vector<double>(0)));

    public static void FindByName(Tool tool) =>
        tool.In("shapes::outer shapes::outer(int)", routine => tool.Say(routine));
}

namespace Bodkin.Gpu.TestTools;

/// <summary>Each writes lines of a name and a value.</summary>
public static class Tools
{
    private static readonly DeviceModule Functions = new("""
        int Twice(int x);
        void Tally(global uint* total) { atomic_inc(total); }
        long Mix(char a, ushort b, float c, double d, bool e, int f) { return a + b + (long)(c * d) + e + Twice(f); }
        ulong Sum(ulong* all) { return all[0] + all[1] + all[2] + all[3] + all[4] + all[5] + all[6] + all[7]; }
        typedef struct { uint a, b; } Packed;
        void Unaligned(Packed* both) { }
        """);

    private static readonly DeviceFunction<Action<GlobalPointer<uint>>> Tally = new("Tally");

    private enum Level
    {
        High = 50,
    }

    /// <summary>Counts every block and edge in the plainest way, with an atomic addition each time.</summary>
    public static void Naive(GpuTool tool) => tool.OnKernelBuild(kernel =>
    {
        (string Name, Procedure Place)[] places =
        [
            .. kernel.Blocks.Select(block => ($"{block.Index}", block.Before)),
            .. kernel.Edges.Select(edge => ($"{edge.From.Index}>{edge.To.Index}", edge.Taken)),
        ];
        var counts = kernel.Profile.Allocate<uint>(places.Length);
        foreach (var (index, place) in places.Index())
        {
            place.Place.AtomicAdd(counts.At((ulong)index), 1);
        }

        kernel.OnComplete(launch => tool.Output.WriteLine(string.Join(
            '\n', places.Zip(launch.Records(counts).ToArray(), (place, count) => $"{kernel}:{place.Name} {count}"))));
    });

    /// <summary>Has work-item 1 list the places that it passes, and counts predicated calls at each kind.</summary>
    public static void Places(GpuTool tool) => tool.OnKernelBuild(kernel =>
    {
        kernel.Link(Functions);
        Block first = kernel.Blocks[0];
        Instruction store = first.Instructions.First(each => each.Mnemonic == "OpStore");
        (string Name, Procedure Place)[] places =
        [
            ("exit", kernel.Exit), ("entry", kernel.Entry), ("end", first.After), ("start", first.Before),
            ("after", store.After), ("before", store.Before), ("back", first.Outgoing[0].Taken),
            ("on", first.Outgoing[1].Taken),
        ];
        var trace = kernel.Profile.TraceBuffer<byte>(100);
        var counts = kernel.Profile.Allocate<uint>(places.Length);
        foreach (var (index, (_, place)) in places.Index())
        {
            var procedure = new Procedure();
            procedure.If(Arg.WorkItem < 100).Call(Tally, counts.At((ulong)index));
            procedure.If(Arg.GlobalId(0).IsEqualTo(1)).Fill(trace, Arg.Constant((byte)index));
            place.Insert(procedure);
        }

        kernel.OnComplete(launch =>
        {
            Write(tool, "order", string.Join(',', launch.Records(trace).ToArray().Select(index => places[index].Name)));
            places.Zip(launch.Records(counts).ToArray()).ToList().ForEach(
                pair => Write(tool, pair.First.Name, pair.Second));
        });
    });

    /// <summary>Evaluates expressions in work-item 70 of the kernel "k".</summary>
    public static void Values(GpuTool tool)
    {
        var library = new DeviceModule(File.ReadAllBytes(tool.Option("--library", "A module that defines Twice", "")));
        int[] table = [10, 20, 30];
        ProfileArray<Pair>? given = null;
        tool.OnLaunch(launch => launch.Records(given!)[1] = new Pair(1, 77));
        tool.OnKernelBuild(kernel =>
        {
            kernel.Link(Functions);
            kernel.Link(library);
            given = kernel.Profile.Allocate<Pair>(2);
            Instruction store = kernel.Instructions.Single(each => each.Mnemonic == "OpStore");
            Instruction load = kernel.Instructions.Single(each => each.MemoryAccesses is [{ IsRead: true }]);
            Procedure code = store.After.If(Arg.WorkItem.IsEqualTo(70));
            var (mixed, kept, sum, loops) =
                (kernel.Register<long>(), kernel.Register<long>(), kernel.Register<ulong>(), kernel.Register<short>());
            var mix = new DeviceFunction<Func<sbyte, ushort, float, double, bool, Level, long>>("Mix");
            code.Call(mix, (sbyte)-3, (ushort)60000, 2.5f, 4.0, true, Level.High).Into(mixed);
            code.Set(kept, -9);
            code.If(false).Call(mix, (sbyte)0, (ushort)0, 0f, 0.0, false, Level.High).Into(kept);
            code.CallWith(
                new DeviceFunction<Func<ulong, ulong, ulong, ulong, ulong, ulong, ulong, ulong, ulong>>("Sum", true),
                Enumerable.Range(0, 8).Select(bit => Arg.Constant(1UL << bit))).Into(sum);
            code.While(loops < (short)7).Set(loops, loops + (short)2);
            code.Store(kernel.Map(table, isReadOnly: true), 99);
            Value<int> minus = -17;
            (string Name, Value<long> Value)[] values =
            [
                ("mixed", mixed), ("kept", kept), ("sum", sum.As<long>()), ("loops", loops.As<long>()),
                ("ids", ((Arg.GroupId(0) * 1000) + Arg.LocalId(0) + (Arg.GlobalSize(0) * Arg.LocalSize(0) * 10000))
                    .As<long>()),
                ("signed", ((minus / 5 * 100) + (minus % 5 * 10) + (minus >> 2)).As<long>()),
                ("unsigned", ((minus.As<uint>() >> 28) ^ 5).As<long>()),
                ("real", ((minus.As<float>() / 4 - 0.5f).As<double>() * 100).As<long>()),
                ("logic", Arg.Select<long>((minus < 0) & !(minus.As<uint>() <= 5) & Arg.Predicate(store), 1, 2)),
                ("stored", Arg.Operand(store, 1).As<long>()), ("loaded", Arg.Result(load).As<long>()),
                ("offset", (store.MemoryAccesses[0].Address - kernel.MemoryObjects[0].Address).As<long>()),
                ("size", kernel.MemoryObjects[1].Size.As<long>()),
                ("mapped", kernel.Map(table, isReadOnly: true).At(2).Load().As<long>()),
                ("given", given.At(1).Field<Pair, long>(8).Load()),
            ];
            var results = kernel.Profile.Allocate<long>(values.Length);
            values.Index().ToList().ForEach(each => code.Store(results.At((ulong)each.Index), each.Item.Value));
            Counter wide = kernel.Profile.Counter();
            kernel.Exit.Add(wide, 0xC000_0001);
            kernel.OnComplete(launch =>
            {
                values.Zip(launch.Records(results).ToArray()).ToList().ForEach(
                    pair => Write(tool, pair.First.Name, pair.Second));
                Write(tool, "wide", launch.Total(wide));
                Write(tool, "host", table[0]);
            });
        });
    }

    /// <summary>
    /// Removes the load of "k" in the chosen work-items, but not in the second launch, and logs callbacks.
    /// </summary>
    public static void Filtered(GpuTool tool)
    {
        tool.OnKernelBuild(kernel =>
        {
            Write(tool, "build", kernel.Name);
            kernel.Filter(groupMask: 0b0101, workItemMask: 0xF0);
            kernel.Instructions.Single(each => each.MemoryAccesses is [{ IsRead: true }]).Delete();
            Counter chosen = kernel.Profile.Counter();
            kernel.Entry.Add(chosen, 1);
            kernel.OnComplete(launch => Write(tool, $"chosen{launch.Number}", launch.Total(chosen)));
        });
        tool.OnLaunch(launch =>
        {
            Write(tool, $"launch{launch.Number}", $"{launch.GlobalSize[0]}/{launch.LocalSize[0]}");
            if (launch.Number == 1)
            {
                launch.RunUnchanged();
            }
        });
        tool.OnComplete(launch => Write(tool, $"complete{launch.Number}", launch.IsInstrumented));
        tool.OnExit(status => Write(tool, "status", status));
    }

    /// <summary>Makes another mistake for each kernel. With <c>--handle</c> it takes the errors itself.</summary>
    public static void Mistakes(GpuTool tool)
    {
        if (tool.Flag("--handle", "Take the errors"))
        {
            tool.OnError(error => Write(tool, error.Kernel!.Name, $"{error.Kind} {error.Message}"));
        }

        tool.OnKernelBuild(kernel =>
        {
            kernel.Link(kernel.Name == "many" ? new DeviceModule("void Broken() {\n  nonsense;\n}") : Functions);
            Action mistake = kernel.Name switch
            {
                "k" => () => kernel.Entry.Call(new DeviceFunction<Func<float, GlobalPointer<Pair>, int>>("Tally"), 1f,
                    default(GlobalPointer<Pair>)),
                "flow" => () => kernel.Entry.Call(new DeviceFunction<Action>("Absent")),
                "strided" => () => kernel.Entry.Call(new DeviceFunction<Action<uint, uint>>("Unaligned", true), 1U, 2U),
                "vectors" => () => throw new InvalidOperationException("A bug in the tool."),
                _ => () => kernel.Blocks[0].Before.Add(
                    kernel.Profile.Counter(), Arg.Result(kernel.Instructions.Last(each => each.Mnemonic == "OpIAdd"))),
            };
            mistake();
        });
    }

    private static void Write(GpuTool tool, string name, object value) => tool.Output.WriteLine($"{name} {value}");

    private record struct Pair(int First, long Second);
}

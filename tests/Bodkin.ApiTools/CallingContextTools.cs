using System.Collections.Concurrent;
using Bodkin.Contexts;
using Bodkin.Profiles;
using Iced.Intel;

namespace Bodkin.ApiTools;

/// <summary>Tools that report at the probes of the programs in tests/programs/contexts.</summary>
internal static class CallingContextTools
{
    /// <summary>The return addresses up to the thread's start, as backtraces.py has gdb print them.</summary>
    public static void Backtraces(Tool tool)
    {
        ConcurrentDictionary<ulong, ulong> afterCalls = [];
        CallingContexts contexts = AtProbes(tool, (contexts, label, handle) => tool.Output.WriteLine(
            $"probe {label}: " + string.Join(' ', contexts.PathOf(handle).Skip(1)
                .TakeWhile(step => step.Location.Kind != LocationKind.Thread)
                .Select(step => Describe(step.Location)))));
        tool.OnInstruction(instruction =>
        {
            if (instruction.IsCall)
            {
                afterCalls[instruction.Address] = instruction.NextAddress;
            }
        });

        string Describe(Location step) => step.Kind == LocationKind.Signal ? "signal"
            : tool.FindImage(step.Address) is not { IsMainExecutable: true } ? "-"
            : $"{afterCalls.GetValueOrDefault(step.Address, step.Address):x}";
    }

    /// <summary>Gets each handle in both ways that the manual shows, and says whether they agree.</summary>
    public static void BothHandles(Tool tool)
    {
        var contexts = new CallingContexts(tool, InstructionFilters.All);
        var (first, second) = (tool.PerThread<uint>(), tool.PerThread<uint>());
        HashSet<bool> outcomes = [];
        tool.OnInstruction(instruction =>
        {
            instruction.Before.Call(
                (ref uint last, uint handle) => { last = handle; }, first, contexts.HandleOf(instruction));
            instruction.Before.Call(
                (ref uint last, ref ThreadPath path, uint slot) => { last = path.Handle(slot); },
                second, contexts.Path, contexts.SlotOf(instruction));
            instruction.Before.Call((uint a, uint b) => { outcomes.Add(a == b && a != 0); }, first.Value, second.Value);
        });
        tool.OnExit(_ => tool.Say([.. outcomes.Cast<object>()]));
    }

    /// <summary>The program's own functions and the threads on each path, from <c>main</c> inwards.</summary>
    public static void FunctionPaths(Tool tool)
    {
        bool replaces = tool.Flag("--replace", "Replace the routine named 'replaced'");
        AtProbes(
            tool,
            (contexts, label, handle) => tool.Output.WriteLine($"{label}: {string.Join(' ', Own(contexts, handle))}"),
            new ContextOptions { FollowsRedirects = replaces });
        if (replaces)
        {
            tool.In("replaced", routine => routine.Replace(() => 2L));
        }

        IEnumerable<string> Own(CallingContexts contexts, uint handle) => contexts.PathOf(handle).Skip(1).Reverse()
            .Where(step => step.Location.Kind == LocationKind.Thread
                || tool.FindImage(step.Location.Address)?.IsMainExecutable == true)
            .Select(step => step.Location.Function.Name.Replace("_ROOT_CTXT", ""))
            .SkipWhile(name => name != "main");
    }

    /// <summary>
    /// Each probe's label, and the object at its address. A heap object is named after its allocator's caller.
    /// </summary>
    public static void ObjectsAtProbes(Tool tool)
    {
        DataObjects objects = null!;
        CallingContexts contexts = AtProbes(tool, (contexts, label, _) =>
        {
            ProfileObject found = objects[objects.HandleAt(tool.CurrentThread.Context[Reg.Rsi])];
            string? name = found.Kind != ProfileObjectKind.Heap ? found.Name : contexts.PathOf(found.Allocation)
                .Select(step => step.Location.Function.Name)
                .FirstOrDefault(function => function.StartsWith("by_", StringComparison.Ordinal));
            tool.Output.WriteLine($"{label} = {found.Kind.ToString().ToLowerInvariant()} {name}".TrimEnd());
        });
        objects = new DataObjects(contexts, tool.Choice("--back-end", "How objects are found", DataBackEnd.Shadow));
    }

    /// <summary>
    /// Reports the handles of the probes, then saves and draws the tree, and asks the saved one the same.
    /// </summary>
    public static void SavedContexts(Tool tool)
    {
        List<uint> handles = [];
        ContextMetric visits = null!;
        CallingContexts contexts = AtProbes(tool, (_, _, handle) =>
        {
            handles.Add(handle);
            visits[handle] += 10;
            tool.Reinstrument();
        });
        visits = contexts.AddMetric("visits");
        tool.OnExit(_ =>
        {
            uint[] calls = [.. handles.Distinct().Select(contexts.ParentOf)];
            tool.Say("order", string.Concat(handles.Select(handle => handles.IndexOf(handle))));
            tool.Say(["same line", .. calls[1..].Select(other => contexts.IsSameSourceLine(calls[0], other))]);
            contexts.Save("saved");
            using (FileStream graph = File.Create(Path.Combine(tool.StartFolder, "tree.dot")))
            {
                contexts.WriteDot(graph);
            }

            var saved = Profile.Load(Path.Combine(tool.StartFolder, "saved"));
            Metric metric = saved.Metrics[0];
            uint callOfMain = contexts.ParentOf(calls[0]);
            tool.Say("visits", metric[handles[0]], metric.Inclusive(calls[0]), metric.Inclusive(callOfMain));
            contexts.PrintPath(tool.Output, handles[0]);
            tool.Say("reloaded");
            saved.PrintPath(tool.Output, handles[0]);
        });
    }

    private static CallingContexts AtProbes(
        Tool tool, Action<CallingContexts, string, uint> report, ContextOptions? options = null)
    {
        CallingContexts contexts = null!;
        return contexts = new CallingContexts(
            tool,
            instruction => instruction.Decoded is
            { Mnemonic: Mnemonic.Xchg, Op0Register: Register.R15, Op1Register: Register.R15 },
            (probe, _) => probe.Before.Call(Report, contexts.HandleOf(probe), Arg.Context),
            options);

        void Report(uint handle, Context context) =>
            report(contexts, ProgramMemory.ReadString(context[Reg.Rdi])!, handle);
    }
}

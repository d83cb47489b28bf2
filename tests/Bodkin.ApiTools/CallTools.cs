namespace Bodkin.ApiTools;

/// <summary>Where calls go, when they happen and in what order.</summary>
internal static class CallTools
{
    public static void InstructionPoints(Tool tool)
    {
        var record = new Recorder(tool);
        tool.At("branch direct_call return indirect_jump", instruction =>
        {
            record.Word(instruction.TakenBranch, "taken to", instruction.BranchTarget);
            if (instruction.HasFallThrough)
            {
                record.Word(instruction.After, "after", Arg.InstructionPointer);
            }

            record.Word(instruction.Before, "before", Arg.InstructionPointer);
        });
    }

    public static void BranchOutcomes(Tool tool)
    {
        var record = new Recorder(tool);
        tool.At("branch direct_call return indirect_jump", instruction =>
        {
            record.Flag(instruction.Before, "taken", instruction.BranchTaken);
            record.Word(instruction.Before, "to", instruction.BranchTarget);
        });
    }

    public static void BlockPoints(Tool tool)
    {
        var record = new Recorder(tool);
        tool.OnBlock(block =>
        {
            if (block.Instructions[^1].Address == tool.AddressOf("branch"))
            {
                record.Word(block.Before, "before", block.Address);
                record.Word(block.Anywhere, "anywhere", block.Address);
                record.Word(block.After, "after", block.Address);
                record.Word(block.TakenBranch, "taken", block.Address);
            }
        });
    }

    public static void TracePoints(Tool tool)
    {
        var record = new Recorder(tool);
        tool.OnTrace(trace =>
        {
            if (trace.Address == tool.AddressOf("callee"))
            {
                record.Word(trace.TakenBranch, "taken", Arg.InstructionPointer);
                record.Word(trace.Before, "before", Arg.InstructionPointer);
                record.Word(trace.Anywhere, "anywhere", trace.Address);
            }
        });
    }

    public static void Order(Tool tool)
    {
        var record = new Recorder(tool);
        tool.At("callee", instruction =>
        {
            record.Signed(instruction.Before.WithOrder(CallOrder.Last), "call", 6);
            record.Signed(instruction.Before, "call", 3);
            record.Signed(instruction.Before.WithOrder(CallOrder.Default), "call", 4);
        });
        tool.At("callee", instruction =>
        {
            record.Signed(instruction.After.WithOrder(CallOrder.First), "call", 7);
            record.Signed(instruction.Before, "call", 5);
            record.Signed(instruction.Before.WithOrder(CallOrder.First), "call", 2);
            record.Signed(instruction.Before.WithOrder(-1), "call", 1);
        });
    }

    public static void IfThen(Tool tool)
    {
        var record = new Recorder(tool);
        tool.At("again branch", instruction =>
        {
            CallSite site = instruction.IsBranch ? instruction.TakenBranch : instruction.Before;
            CallSite odd = site.If(record.IsOdd, Arg.Register(Reg.Rcx));
            record.Word(odd, "odd", Arg.Register(Reg.Rcx));
            record.Word(odd, "at", Arg.InstructionPointer);
            record.Word(site, "always", Arg.Register(Reg.Rcx));
        });
    }

    public static void CountedCondition(Tool tool)
    {
        var asked = tool.PerThread<long>();
        tool.At("top", top => top.Before.If(IsThird, asked).Call(Say, Arg.Register(Reg.Rbx), asked.Value));

        void Say(ulong round, long count) => tool.Say(round, count);

        static bool IsThird(ref long count) => ++count % 3 == 0;
    }

    public static void Predicates(Tool tool)
    {
        var record = new Recorder(tool);
        tool.At("_start moves stays", instruction =>
        {
            record.Flag(instruction.Before, "executing", instruction.IsExecuting);
            record.Word(instruction.Predicated, "ran", Arg.InstructionPointer);
        });
    }

    public static void Elements(Tool tool)
    {
        var record = new Recorder(tool);
        tool.At("forwards empty backwards search", instruction =>
        {
            record.Word(instruction.Before, "count", instruction.RepeatCount);
            record.Flag(instruction.Before, "executing", instruction.IsExecuting);
            record.Word(instruction.Predicated, "element", instruction.MemoryOperands[0].Address);
            record.Flag(instruction.Predicated, "first", instruction.IsFirstIteration);
            record.Word(instruction.After, "left", instruction.RepeatCount);
        });
    }

    public static void Mistakes(Tool tool)
    {
        Instruction kept = default;
        tool.At("indexed", load =>
        {
            kept = load;
            Arg<ulong> address = load.MemoryOperands[0].Address;
            tool.Try("taken", () => load.TakenBranch.Call(Nothing));
            tool.Try("target", () => load.Before.Call(Word, load.BranchTarget));
            tool.Try("direct", () => tool.Say(load.DirectTarget));
            tool.Try("count", () => load.Before.Call(Word, load.RepeatCount));
            tool.Try("late", () => load.After.Call(Word, address));

            // The compiler would reject these, if it could see which routine is meant.
            Delegate word = Word, narrow = Narrow, reference = Reference, text = Text;
            tool.Try("few", () => load.Before.Call(word));
            tool.Try("many", () => load.Before.Call(word, address, address));
            tool.Try("narrowed", () => load.Before.Call(narrow, address));
            tool.Try("signed", () => load.Before.Call(word, Arg.ThreadIndex));
            tool.Try("value", () => load.Before.Call(reference, address));
            tool.Try("reference", () => load.Before.Call(word, Arg.RegisterRef(Reg.Rax)));
            tool.Try("object", () => load.Before.Call(text, address));
            tool.Try("condition", () => load.Before.If(word, address).Call(Nothing));
            tool.Try("register", () => load.Before.Call(word, Arg.Register(Reg.Vector0)));
            tool.Try("right", () => load.Before.Call(word, address));
        });
        tool.At("calling", call => tool.Try("after", () => call.After.Call(Nothing)));
        tool.OnExit(_ => tool.Try("kept", () => kept.Before.Call(Nothing)));
    }

    private static void Nothing()
    {
    }

    private static void Word(ulong _)
    {
    }

    private static void Narrow(int _)
    {
    }

    private static void Reference(ref ulong value) => value++;

    private static void Text(string _)
    {
    }
}

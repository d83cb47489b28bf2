using System.Runtime.Intrinsics;

namespace Bodkin.ApiTools;

/// <summary>Tools that put one kind of instrumentation everywhere. No program may notice them.</summary>
internal static class TransparentTools
{
    public static void EveryArgument(Tool tool)
    {
        var accesses = tool.TraceBuffer<Pair>(1000, _ => { });
        var outcomes = tool.TraceBuffer<bool>(777, _ => { });
        var hash = tool.PerThread<ulong>();
        tool.OnInstruction(instruction =>
        {
            foreach (MemoryOperand operand in instruction.MemoryOperands.Where(operand => !operand.IsScattered))
            {
                instruction.Predicated.Fill(accesses, operand.Address, Arg.StackPointer);
            }

            if (instruction.IsControlFlow)
            {
                instruction.Before.Fill(outcomes, instruction.BranchTaken);
                instruction.Before.Call(Mix, hash, instruction.BranchTarget);
                instruction.TakenBranch.If(IsRare, hash).Call(MixDigits, hash, instruction.BranchTarget);
            }

            if (instruction.HasFallThrough)
            {
                instruction.After.If(IsRare, hash).Call(MixDigits, hash, Arg.Register(Reg.Flags));
            }
        });
    }

    /// <summary>Rewrites each operand to the address that it had, so a wrong address shows in the program.</summary>
    public static void EveryOperand(Tool tool) => tool.OnInstruction(instruction =>
    {
        foreach (MemoryOperand operand in instruction.MemoryOperands)
        {
            try
            {
                operand.Rewrite(operand.Address);
            }
            catch (InvalidOperationException)
            {
                // Some operands cannot be rewritten.
            }
        }
    });

    /// <summary>
    /// So many full calls keep the vector state in memory between them. Some follow a condition that uses a vector.
    /// </summary>
    public static void EveryVector(Tool tool)
    {
        var hash = tool.PerThread<ulong>();
        var bits = tool.PerThread<Vector128<long>>();
        tool.OnBlock(block => block.Before.Call(MixDigits, hash, block.Address));
        tool.OnInstruction(instruction => instruction.Before.If(Toggle, bits).Call(MixDigits, hash, 1UL));

        static bool Toggle(ref Vector128<long> bits) => (bits = ~bits).ToScalar() != 0;
    }

    /// <summary>Fails if the processor faults at an instruction that was said not to.</summary>
    public static void EveryFault(Tool tool)
    {
        const int Illegal = 4, BusError = 7, Arithmetic = 8, SegmentationFault = 11, MaxLength = 15;
        Dictionary<ulong, string?> safe = [];
        tool.OnInstruction(instruction => safe[instruction.Address] = instruction.MayFault ? null : $"{instruction}");
        tool.OnSignal(signal =>
        {
            // A failed fetch is no fault of the instruction's.
            ulong address = signal.From.InstructionPointer;
            bool isFetch = signal.Number is SegmentationFault or BusError && signal.Address - address < MaxLength;
            if (signal is { Code: > 0, Number: Illegal or BusError or Arithmetic or SegmentationFault } && !isFetch
                && safe.GetValueOrDefault(address) is string text)
            {
                tool.Fail($"'{text}' has raised signal {signal.Number}");
            }
        });
        tool.OnExit(_ => tool.Say(safe.Values.Count(text => text is not null)));
    }

    public static void EveryEvent(Tool tool)
    {
        var hash = tool.PerThread<ulong>();
        tool.OnRoutine(routine =>
        {
            routine.Entry.Call(Mix, hash, Arg.FunctionArgument(0));
            routine.Exit.Call(Mix, hash, Arg.ReturnValue);
        });
        tool.OnBlock(block => block.SetTargetVersion((int)(block.Address % 2)));
        tool.OnSystemCall(call => Mix(ref hash.Current, call[0]));
        tool.OnSystemCallReturn(call => Mix(ref hash[call.Thread], (ulong)call.Result));
        tool.OnSignal(signal => Mix(ref hash.Current, signal.From.StackPointer));
        tool.OnSignalReturn(signal => Mix(ref hash.Current, signal.Context.StackPointer));
        tool.OnThreadStart(thread => Mix(ref hash[thread], thread.Context.StackPointer));
        tool.OnThreadEnd(thread => Mix(ref hash[thread], (ulong)thread.Id));
    }

    /// <summary>Now and then takes the thread's state out, puts it back, and leaves the trace.</summary>
    public static void EveryContext(Tool tool)
    {
        var count = tool.PerThread<ulong>();
        tool.OnInstruction(instruction =>
        {
            if (instruction.HasFallThrough || instruction.IsControlFlow)
            {
                CallSite site = instruction.HasFallThrough ? instruction.After : instruction.TakenBranch;
                site.If(IsRare, count).Call(RoundTrip, Arg.Context);
            }
        });

        static void RoundTrip(Context context)
        {
            context.SetFloatingPointState(context.GetFloatingPointState());
            context.Restore(context.Save());
        }
    }

    /// <summary>Predicts each branch from its arguments, and counts the predictions and the wrong ones.</summary>
    public static void Predictions(Tool tool)
    {
        (ulong expected, long made, long wrong) = (0, 0, 0);
        tool.OnBlock(block =>
        {
            block.Before.Call(Arrive, block.Address);
            if (block.Instructions[^1] is { IsControlFlow: true } last)
            {
                last.Before.Call(Predict, last.BranchTaken, last.BranchTarget, last.NextAddress);
            }
        });
        tool.OnExit(_ => tool.Say(made, wrong));

        void Predict(bool isTaken, ulong target, ulong next) => (expected, made) = (isTaken ? target : next, made + 1);

        void Arrive(ulong address) => (expected, wrong) = (0, wrong + (expected == 0 || expected == address ? 0 : 1));
    }

    private static void Mix(ref ulong hash, ulong value) => hash = (hash * 31) + value;

    private static bool IsRare(ref ulong count) => (++count & 63) == 0;

    private static void MixDigits(ref ulong hash, ulong value)
    {
        for (; value != 0; value /= 1000)
        {
            hash += value % 1000;
        }
    }

    private readonly record struct Pair(ulong First, ulong Second);
}

namespace Bodkin.ApiTools;

/// <summary>Changing the program's code, and the instrumentation of it.</summary>
internal static class EditingTools
{
    public static void RewriteToRegister(Tool tool) =>
        tool.At("load", instruction => instruction.MemoryOperands[0].Rewrite(Arg.Register(Reg.Rsi)));

    public static void RewriteComputed(Tool tool)
    {
        var address = tool.PerThread<ulong>();
        tool.At("add_two", instruction =>
        {
            MemoryOperand operand = instruction.MemoryOperands[0];
            instruction.Before.Call(Shift, address, operand.Address);
            operand.Rewrite(address.Value);
        });

        static void Shift(ref ulong shifted, ulong original) => shifted = original + sizeof(int);
    }

    public static void RewriteAll(Tool tool) => tool.OnInstruction(instruction =>
    {
        foreach (MemoryOperand operand in instruction.MemoryOperands.Where(operand => operand.CanRewrite))
        {
            operand.Rewrite(operand.Address);
        }
    });

    public static void Delete(Tool tool) => tool.At("add_two", instruction => instruction.Delete());

    public static void Emulate(Tool tool) => tool.At("add_four", instruction =>
    {
        instruction.Before.Call((ref ulong total) => { total *= 10; }, Arg.RegisterRef(Reg.Rdi));
        instruction.Delete();
    });

    public static void JumpDirectly(Tool tool) =>
        tool.At("add_two", instruction => instruction.Before.JumpTo(tool.AddressOf("add_eight")));

    public static void JumpIndirectly(Tool tool) =>
        tool.At("add_two", instruction => instruction.After.JumpTo(Arg.Register(Reg.Rdx)));

    public static void JumpIf(Tool tool)
    {
        var record = new Recorder(tool);
        tool.At("top", top => top.Before.If(record.IsOdd, Arg.Register(Reg.Rbx)).JumpTo(tool.AddressOf("bottom")));
        tool.At("store", store => record.Word(store.Before, "stored", Arg.Register(Reg.Rbx)));
    }

    /// <summary>Only version 1 reports, and it runs while the count goes from 7 to 5.</summary>
    public static void SwitchVersions(Tool tool) => tool.OnTrace(trace =>
    {
        foreach (Instruction instruction in trace.Instructions)
        {
            if (instruction.Address == tool.AddressOf("top"))
            {
                ulong switchesAt = trace.Version == 0 ? 7UL : 4UL;
                instruction.Before.If(AreEqual, Arg.Register(Reg.Rbx), switchesAt).SwitchVersion(1 - trace.Version);
            }
            else if (instruction.Address == tool.AddressOf("bottom") && trace.Version == 1)
            {
                instruction.Before.Call((ulong count) => tool.Say(count), Arg.Register(Reg.Rbx));
            }
        }
    });

    public static void AlternateVersions(Tool tool) => tool.OnTrace(trace =>
    {
        if (trace.Address == tool.AddressOf("bottom"))
        {
            trace.Before.Call((int version) => tool.Say(version), trace.Version);
            trace.Blocks[0].SetTargetVersion((trace.Version + 1) % 3);
        }
    });

    /// <summary>Stops reporting once the count has reached 8. A routine's insertions must outlast that.</summary>
    public static void Reinstrument(Tool tool)
    {
        bool isRanged = tool.Flag("--range", "Discard only the code that reports.");
        bool isReporting = true;
        int rounds = 0;
        tool.In("store", routine => routine.Entry.Call(() => { rounds++; }));
        tool.At("bottom", instruction =>
        {
            if (isReporting)
            {
                instruction.Before.Call(Report, Arg.Register(Reg.Rbx));
            }
        });
        tool.OnExit(_ => tool.Say("rounds", rounds));

        void Report(ulong count)
        {
            tool.Say(count);
            isReporting = count > 8;
            if (!isReporting && isRanged)
            {
                tool.Reinstrument(tool.AddressOf("bottom"), 1);
            }
            else if (!isReporting)
            {
                tool.Reinstrument();
            }
        }
    }

    private static bool AreEqual(ulong left, ulong right) => left == right;
}

using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace Bodkin.ApiTools;

/// <summary>What analysis routines can be given.</summary>
internal static unsafe class ArgumentTools
{
    public static readonly Reg[] Numbered =
    [
        Reg.Rax, Reg.Rcx, Reg.Rdx, Reg.Rbx, Reg.Rbp, Reg.Rsi, Reg.Rdi,
        Reg.R8, Reg.R9, Reg.R10, Reg.R11, Reg.R12, Reg.R13, Reg.R14, Reg.R15,
    ];

    public static void Constants(Tool tool)
    {
        var record = new Recorder(tool);
        tool.At("loaded", instruction =>
        {
            CallSite site = instruction.Before;
            record.Flag(site, "bool", true);
            record.Word(site, "byte", byte.MaxValue);
            record.Signed(site, "sbyte", (sbyte)-2);
            record.Signed(site, "short", (short)-3);
            record.Word(site, "ushort", ushort.MaxValue);
            record.Signed(site, "int", -4);
            record.Signed(site, "uint", uint.MaxValue);
            record.Signed(site, "long", long.MinValue);
            record.Word(site, "ulong", 0x1122_3344_5566_7788UL);
            record.Signed(site, "nint", (nint)(-5));
            record.Word(site, "nuint", (nuint)6);
        });
    }

    public static void Pointers(Tool tool)
    {
        var total = (long*)NativeMemory.AllocZeroed(sizeof(long));
        tool.OnBlock(block => block.Before.Call(Add, total, block.InstructionCount));
        tool.OnExit(_ => tool.Say(*total));

        static void Add(long* total, int count) => *total += count;
    }

    public static void Registers(Tool tool)
    {
        var record = new Recorder(tool);
        tool.At("loaded", instruction =>
        {
            CallSite site = instruction.Before;
            Array.ForEach(Numbered, register => record.Word(site, "value", Arg.Register(register)));
            Array.ForEach(Numbered, register => record.Referenced(site, "in", Arg.RegisterRef(register)));
            record.Word(site, "stack", Arg.StackPointer);
            record.Word(site, "rsp", Arg.Register(Reg.Rsp));
            record.Word(site, "rip", Arg.Register(Reg.Rip));
            record.Word(site, "flags", Arg.Register(Reg.Flags));

            // Each of these is in the register that another is passed in.
            Arg<ulong>[] crossed = Array.ConvertAll([Reg.R9, Reg.Rdi, Reg.Rdx, Reg.Rcx], Arg.Register);
            record.Bytes(site, "crossed", crossed[0], crossed[1], crossed[2], crossed[3]);
        });
    }

    public static void IncrementRegisters(Tool tool)
    {
        var record = new Recorder(tool);
        tool.At("loaded", instruction =>
            Array.ForEach(Numbered, register => instruction.Before.Call(record.Increment, Arg.RegisterRef(register))));
    }

    public static void ClearCarry(Tool tool) =>
        tool.At("loaded", instruction =>
            instruction.After.Call((ref ulong flags) => { flags &= ~1UL; }, Arg.RegisterRef(Reg.Flags)));

    public static void ToolRegister(Tool tool)
    {
        var record = new Recorder(tool);
        var rounds = tool.PerThread<ulong>();
        tool.At("again", instruction =>
        {
            instruction.Before.Call(record.Increment, rounds);
            record.Word(instruction.Before, "value", rounds.Value);
            record.Referenced(instruction.After, "in", rounds);
        });
    }

    public static void TimeStamps(Tool tool)
    {
        var record = new Recorder(tool);
        tool.At("loaded summing leaving", instruction => record.Word(instruction.Before, "time", Arg.TimeStamp));
    }

    public static void Addresses(Tool tool)
    {
        var record = new Recorder(tool);
        tool.OnInstruction(instruction =>
        {
            foreach (MemoryOperand operand in instruction.MemoryOperands)
            {
                string use = (operand.IsRead ? "R" : "") + (operand.IsWritten ? "W" : "");
                record.Word(instruction.Before, $"0x{instruction.Address:x} {use}{operand.Size}", operand.Address);
            }
        });
    }

    public static void NamedAddresses(Tool tool)
    {
        var record = new Recorder(tool);
        tool.At("indexed address_only", at => record.Word(at.Before, "explicit", at.ExplicitAddress));
        tool.At("finish", at => record.Word(at.Before, "fs", Arg.Register(Reg.FsBase)));
    }

    public static void Accesses(Tool tool)
    {
        tool.At("masked gather plain", instruction =>
        {
            MemoryOperand operand = instruction.MemoryOperands.Single();
            string facts = operand.IsScattered ? "scattered" : operand.IsMasked ? "masked" : "plain";
            instruction.Before.Call(() => tool.Say(facts));
            instruction.Before.Call(List, instruction.MemoryAccesses);
        });

        void List(MemoryAccesses accesses)
        {
            foreach (MemoryAccess access in accesses)
            {
                string use = (access.IsRead ? "R" : "") + (access.IsWritten ? "W" : "");
                tool.Say($"{use}{access.Size}", access.Address, access.IsActive ? "on" : "off");
            }
        }
    }

    public static void IncrementMask(Tool tool) =>
        tool.At("loaded", instruction => instruction.Before.Call((ref ulong mask) => { mask++; }, Arg.Mask(2)));

    public static void IncrementVector(Tool tool)
    {
        tool.At("loaded", instruction =>
            instruction.Before.Call((ref double low) => { low++; }, Arg.Vector<double>(5)));
        tool.At("later", instruction => instruction.Before.Call(Double, Arg.Vector<Vector128<double>>(5)));

        static void Double(ref Vector128<double> both) => both += both;
    }

    public static void FunctionArguments(Tool tool)
    {
        var record = new Recorder(tool);
        tool.OnInstruction(instruction =>
        {
            if (instruction is { IsCall: true, IsDirect: true } && instruction.DirectTarget == tool.AddressOf("sum"))
            {
                record.Word(instruction.Before, "next", instruction.NextAddress);
                for (int i = 0; i < 8; i++)
                {
                    record.Word(instruction.Before, "passed", Arg.CallSiteArgument(i));
                }
            }
        });
        tool.In("sum", routine =>
        {
            record.Word(routine.Entry, "next", Arg.ReturnAddress);
            for (int i = 0; i < 8; i++)
            {
                record.Word(routine.Entry, "received", Arg.FunctionArgument(i));
            }

            record.Word(routine.Exit, "result", Arg.ReturnValue);
        });
    }

    public static void IncrementArguments(Tool tool)
    {
        var record = new Recorder(tool);
        tool.In("sum", routine =>
        {
            routine.Entry.Call(record.Increment, Arg.FunctionArgumentRef(0));
            routine.Entry.Call(record.Increment, Arg.FunctionArgumentRef(3));
            routine.Entry.Call(record.Increment, Arg.FunctionArgumentRef(7));
        });
        tool.In("leaf", routine => routine.Exit.Call(record.Increment, Arg.ReturnValueRef));
    }

    public static void SystemCallArguments(Tool tool)
    {
        var record = new Recorder(tool);
        tool.At("writing", instruction =>
        {
            record.Word(instruction.Before, "number", Arg.SystemCallNumber);
            for (int i = 0; i < 6; i++)
            {
                record.Word(instruction.Before, "argument", Arg.SystemCallArgument(i));
            }
        });
    }

    public static void ThreadIndexes(Tool tool)
    {
        var record = new Recorder(tool);
        tool.In("work", routine => record.Signed(routine.Entry, "thread", Arg.ThreadIndex));
    }
}

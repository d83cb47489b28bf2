using System.Runtime.InteropServices;

namespace Bodkin.ApiTools;

/// <summary>Reading and changing the whole state of a thread, and the program's memory.</summary>
internal static class ContextTools
{
    private const uint RoundTowardZero = 0x6000;

    public static void ReadContext(Tool tool) => WithContext(tool, "loaded", context =>
    {
        tool.Say([.. ArgumentTools.Numbered.Select(register => (object)(int)context[register])]);
        tool.Say(context.InstructionPointer, context[Reg.Rip], context.StackPointer, context[Reg.Flags] & 1);
        tool.Say(context.Thread.Index, tool.CurrentThread == context.Thread, context.Thread.Context.StackPointer);
    });

    public static void ContextAfter(Tool tool)
    {
        Action<Context> say = context => tool.Say(context.InstructionPointer);
        tool.At("callee", instruction => instruction.After.Call(say, Arg.Context));
        tool.At("return", instruction => instruction.TakenBranch.Call(say, Arg.Context));
    }

    /// <summary>Walks the stack at each kind of point, in routines that do not take the context.</summary>
    public static void BacktraceWithoutContext(Tool tool)
    {
        Action say = () => tool.Say(tool.CurrentThread.Backtrace()[0].Address);
        tool.At("callee", instruction => instruction.Before.Call(say));
        tool.At("callee", instruction => instruction.After.Call(say));
        tool.At("return", instruction => instruction.TakenBranch.Call(say));
    }

    public static void WriteContext(Tool tool) =>
        WithContext(tool, "loaded", context =>
            Array.ForEach(ArgumentTools.Numbered, register => context[register] += 2));

    public static void ExecuteAt(Tool tool)
    {
        WithContext(tool, "add_two", context =>
        {
            context[Reg.Rdi] = 30;
            context.ExecuteAt(tool.AddressOf("add_eight"));
        });
        WithContext(tool, "add_two add_four add_eight", context => tool.Say(context.InstructionPointer));
    }

    public static void Checkpoint(Tool tool)
    {
        SavedContext? saved = null;
        bool hasGoneBack = false;
        WithContext(tool, "summing", context =>
        {
            SavedContext now = context.Save();
            saved = now;
            tool.Say(now.InstructionPointer, now.StackPointer, now[Reg.Rdi]);
        });
        WithContext(tool, "leaving", context =>
        {
            if (!hasGoneBack && saved is { } earlier)
            {
                hasGoneBack = true;
                context.Restore(earlier);
            }
        });
    }

    public static void EditFloatingPoint(Tool tool) => WithContext(tool, "loaded", context =>
    {
        Span<double> vector = MemoryMarshal.Cast<byte, double>(context.Vector(5));
        tool.Say(vector[0], vector[1], (ulong)context.Mxcsr);
        vector[1] = 8;
        context.Mxcsr |= RoundTowardZero;
    });

    /// <summary>Negates the top of the x87 stack in a saved image, which also undoes a change to xmm5.</summary>
    public static void RestoreFloatingPoint(Tool tool)
    {
        const int SignOfStackTop = 32 + 9, Xmm5 = 160 + (5 * 16);
        byte[] state = [];
        WithContext(tool, "loaded", context =>
        {
            state = context.GetFloatingPointState();
            tool.Say(BitConverter.ToDouble(state, Xmm5));
            context.Vector(5).Clear();
        });
        WithContext(tool, "later", context =>
        {
            tool.Say(BitConverter.ToDouble(context.Vector(5)));
            state[SignOfStackTop] ^= 0x80;
            context.SetFloatingPointState(state);
        });
    }

    public static void CallProgram(Tool tool)
    {
        WithContext(tool, "shelter", context =>
            tool.Say("got", context.Call(tool.AddressOf("sum"), 1, 1, 1, 1, 1, 1, 1, 9)));
        tool.In("sum", routine => routine.Entry.Call((ulong last) => tool.Say("sum", last), Arg.FunctionArgument(7)));
    }

    public static void Memory(Tool tool) => WithContext(tool, "step", context =>
    {
        (ulong last, ulong constant) = (context[Reg.Rdi], tool.AddressOf("constant"));
        tool.Say("read", ProgramMemory.Read(last, new byte[16]), ProgramMemory.Read(8, new byte[16]));
        tool.Say(
            "typed", ProgramMemory.TryRead(last, out uint text), (ulong)text, ProgramMemory.TryRead(last, out ulong _));
        tool.Say(
            "text", ProgramMemory.ReadString(last), ProgramMemory.ReadString(constant, 5), ProgramMemory.ReadString(8));
        tool.Say("refused", ProgramMemory.TryWrite(last + 4, "x"u8), ProgramMemory.TryWrite(constant, 1));
        tool.Say("written", ProgramMemory.TryWrite(last, "xy"u8), ProgramMemory.TryWrite(last + 2, (byte)'z'));
    });

    private static void WithContext(Tool tool, string labels, Action<Context> routine) =>
        tool.At(labels, instruction => instruction.Before.Call(routine, Arg.Context));
}

using System.Runtime.InteropServices;
using Bodkin.Cache;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>
/// A call into managed code, for a routine that cannot be inlined. The guest's stack is not touched.
/// <code>
/// mov  gs:[guest rsp], rsp
/// mov  rsp, gs:[engine stack]
/// push (each argument, the last one first)
/// push (the routine's handle)
/// call [the gate]              ; saves and restores all other registers
/// mov  rsp, gs:[guest rsp]
/// </code>
/// </summary>
internal static class FullCall
{
    /// <summary>What a new engine stack keeps free, since more arguments may be read than there are.</summary>
    public const ulong StackMargin = (CallState.MaxArguments + 1) * sizeof(ulong);

    private static readonly Snippet s_pushThreadData = new(a =>
    {
        a.push(rax);
        a.mov(rax, Slot.Self.Qword);
        a.lea(rax, __[rax + Snippet.Any32]);
    });

    // Avoids xchg, which locks the bus when it has a memory operand.
    private static readonly Snippet s_swapRaxWithTop = new(a =>
    {
        a.push(rax);
        a.mov(rax, __qword_ptr[rsp + sizeof(ulong)]);
        a.pop(__qword_ptr[rsp]);
    });

    public static void Write(
        ZoneMemory memory, CallMode mode, AnalysisRoutine routine, ReadOnlySpan<CallArgument> arguments)
    {
        memory.Code.Emit(Snippets.ToEngineStack);
        for (int i = arguments.Length - 1; i >= 0; i--)
        {
            Push(memory, arguments[i]);
        }

        memory.Push((ulong)routine.Handle);
        memory.Call(CallGates.For(mode));
        memory.Code.Emit(Snippets.ToGuestStack);
    }

    /// <summary>Writes a full call in a probe gate, to an engine routine that takes the context.</summary>
    public static void Write(Assembler a, AnalysisRoutine routine)
    {
        long handle = routine.Handle;
        Snippets.SwitchToEngineStack(a);
        a.push(Slot.Self.Qword);
        a.push((int)handle);
        a.mov(__dword_ptr[rsp + sizeof(int)], (int)(handle >> 32));
        a.call(CallGates.For(CallMode.Probe));
        a.mov(rsp, Slot.Guest(rsp).Qword);
    }

    private static void Push(ZoneMemory memory, in CallArgument argument)
    {
        Emitter code = memory.Code;
        switch (argument.Kind)
        {
            case ArgumentKind.Constant:
                memory.Push(argument.Value);
                break;
            case ArgumentKind.ThreadData:
                code.Emit(s_pushThreadData, (int)argument.Value);
                code.Emit(s_swapRaxWithTop);
                break;
            default:
                code.Emit(X86Instruction.Create(Code.Push_rm64, new Slot((int)argument.Value).Operand));
                break;
        }
    }

    /// <summary>What the call leaves on the engine's stack.</summary>
    [StructLayout(LayoutKind.Sequential)]
    public struct Frame
    {
        public ulong ReturnAddress;

        /// <summary>Zero asks for the thread's full trace buffers to be emptied.</summary>
        public nint Routine;
        public ulong FirstArgument;
    }
}

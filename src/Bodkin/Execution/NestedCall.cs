using System.Runtime.InteropServices;
using Bodkin.Machine;
using Bodkin.Processes;

namespace Bodkin.Execution;

/// <summary>Runs a function of the program's from inside an analysis routine.</summary>
internal static class NestedCall
{
    private const ulong StackAlignment = 16;

    // What an unwinder asks of a personality routine, and one answer.
    private const ulong CleanUpPhase = 2;
    private const ulong GoOnUnwinding = 8;

    /// <param name="thread">The calling thread.</param>
    /// <param name="function">The function.</param>
    /// <param name="arguments">Its integer arguments.</param>
    /// <param name="keepsResults">
    /// Whether the thread is at the function's own entry, so that <c>rdx</c> and the vector registers stay as the
    /// function leaves them, and an exception can go on to its caller.
    /// </param>
    /// <exception cref="UnwindingException">The program has left the function by an exception.</exception>
    public static ulong Run(GuestThread thread, ulong function, ReadOnlySpan<ulong> arguments, bool keepsResults)
    {
        ref ThreadContext context = ref thread.Context;
        GuestState outer = context.Guest;
        (CallState calls, ulong stack, bool isLibraryThread) =
            (context.Calls, context.EngineStack, thread.IsLibraryThread);

        // Pin the generation that the routine returns into. The thread cannot end by returning through the routine.
        int outerGeneration = context.Generation;
        int pinned = thread.PinnedGeneration;
        thread.PinnedGeneration = pinned != 0 ? pinned : outerGeneration;
        thread.IsLibraryThread = false;

        Prepare(thread, function, arguments, canUnwind: keepsResults);
        int id = thread.Id;
        bool hasReturned = RunToEnd(thread);

        GuestState inner = context.Guest;
        context.Guest = !hasReturned ? inner
            : keepsResults ? inner with
            {
                Registers = outer.Registers with { Rdx = inner.Registers.Rdx },
                Rip = outer.Rip,
                Flags = outer.Flags,
            }
            : outer;
        (context.Calls, context.EngineStack, context.Generation) = (calls, stack, outerGeneration);
        Cache.ReturnTable.ForgetLater(ref context);
        (thread.PinnedGeneration, thread.IsLibraryThread) = (pinned, isLibraryThread && thread.Id == id);
        context.Calls.IsRedirected |= !hasReturned;
        return hasReturned ? inner.Registers.Rax : throw new UnwindingException();
    }

    // Returns false if an unwinder is taking the frame down.
    private static bool RunToEnd(GuestThread thread)
    {
        ref Registers registers = ref thread.Guest.Registers;
        ulong returnSlot = registers.Rsp;
        while (true)
        {
            thread.Engine.BackEnd.RunNested(thread);
            if (registers.Rsp == returnSlot + sizeof(ulong)
                || !GuestMemory.TryRead(registers.Rsp, out thread.Guest.Rip))
            {
                return true;
            }

            (registers.Rax, registers.Rsp) = (GoOnUnwinding, registers.Rsp + sizeof(ulong));
            if ((registers.Rsi & CleanUpPhase) != 0)
            {
                return false;
            }
        }
    }

    private static void Prepare(GuestThread thread, ulong function, ReadOnlySpan<ulong> arguments, bool canUnwind)
    {
        ref Registers registers = ref thread.Guest.Registers;
        int inRegisters = Math.Min(arguments.Length, Registers.FunctionArguments.Length);
        for (int i = 0; i < inRegisters; i++)
        {
            registers[Registers.FunctionArguments[i]] = arguments[i];
        }

        // Above the arguments go the words that an unwinder needs: the caller's rbp, stack pointer and address.
        ulong caller = canUnwind && GuestMemory.TryRead(registers.Rsp, out ulong address) ? address : 0;
        ReadOnlySpan<ulong> unwind = [registers.Rbp, registers.Rsp + sizeof(ulong), caller];
        ReadOnlySpan<byte> frame = MemoryMarshal.AsBytes<ulong>(
            [thread.Engine.BackEnd.NestedReturnAddress, .. arguments[inRegisters..], .. unwind]);
        ulong below = registers.Rsp - Registers.RedZone - (ulong)frame.Length;
        registers.Rsp = (below & ~(StackAlignment - 1)) - sizeof(ulong);
        registers.Rbp = registers.Rsp + (ulong)(frame.Length - (unwind.Length * sizeof(ulong)));
        thread.Guest.Flags &= ~CpuFlags.Direction;
        thread.Guest.Rip = thread.Engine.Space.TryWriteBytes(registers.Rsp, frame) ? function
            : throw new InvalidOperationException("The program's stack has no room for a call.");
    }
}

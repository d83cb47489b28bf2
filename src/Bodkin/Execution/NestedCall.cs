using System.Runtime.InteropServices;
using Bodkin.Machine;
using Bodkin.Processes;

namespace Bodkin.Execution;

/// <summary>Runs a function of the program's from inside an analysis routine, with a dispatcher of its own.</summary>
internal static class NestedCall
{
    /// <summary>The return address that the function is given. It is the kernel's, so no program can mean it.</summary>
    public const ulong ReturnAddress = 0xFFFF_FFFF_FF7F_F000;

    private const ulong RedZone = 128;
    private const ulong StackAlignment = 16;

    /// <param name="thread">The calling thread.</param>
    /// <param name="function">The function.</param>
    /// <param name="arguments">Its integer arguments.</param>
    /// <param name="keepsResults">Whether <c>rdx</c> and the vector registers stay as the function leaves them.</param>
    public static ulong Run(GuestThread thread, ulong function, ReadOnlySpan<ulong> arguments, bool keepsResults)
    {
        ref ThreadContext context = ref thread.Context;
        GuestState outer = context.Guest;
        (CallState calls, ulong stack, bool isLibraryThread) =
            (context.Calls, context.EngineStack, thread.IsLibraryThread);

        // The routine will return into its translation, and the thread cannot end by returning through the routine.
        int outerGeneration = context.Generation;
        int pinned = thread.PinnedGeneration;
        thread.PinnedGeneration = pinned != 0 ? pinned : outerGeneration;
        thread.IsLibraryThread = false;

        Prepare(thread, function, arguments);
        int id = thread.Id;
        thread.Engine.RunNested(thread);

        GuestState inner = context.Guest;
        context.Guest = keepsResults
            ? inner with
            {
                Registers = outer.Registers with { Rdx = inner.Registers.Rdx },
                Rip = outer.Rip,
                Flags = outer.Flags,
            }
            : outer;
        (context.Calls, context.EngineStack, context.Generation) = (calls, stack, outerGeneration);
        (thread.PinnedGeneration, thread.IsLibraryThread) = (pinned, isLibraryThread && thread.Id == id);
        return inner.Registers.Rax;
    }

    private static void Prepare(GuestThread thread, ulong function, ReadOnlySpan<ulong> arguments)
    {
        ref GuestState guest = ref thread.Guest;
        int inRegisters = Math.Min(arguments.Length, Registers.FunctionArguments.Length);
        for (int i = 0; i < inRegisters; i++)
        {
            guest.Registers[Registers.FunctionArguments[i]] = arguments[i];
        }

        ReadOnlySpan<byte> frame = MemoryMarshal.AsBytes<ulong>([ReturnAddress, .. arguments[inRegisters..]]);
        guest.Registers.Rsp =
            ((guest.Registers.Rsp - RedZone - (ulong)frame.Length) & ~(StackAlignment - 1)) - sizeof(ulong);
        guest.Flags &= ~CpuFlags.Direction;
        guest.Rip = thread.Engine.Space.TryWriteBytes(guest.Registers.Rsp, frame) ? function
            : throw new InvalidOperationException("The program's stack has no room for a call.");
    }
}

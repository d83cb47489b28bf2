using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Cache;

/// <summary>
/// Where the processor's own calls leave their return addresses when calls are paired, since the guest's stack must not
/// have them. Each thread has a table, indexed by the low bits of the guest's stack pointer. So it cannot overflow, and
/// <c>longjmp</c> does not put it out of step. An entry is only a guess, which the code that it leads to checks.
/// </summary>
internal static unsafe class ReturnTable
{
    /// <summary>Before a call, with the guest's return address pushed and its stack pointer in <c>r11</c>.</summary>
    public static Snippet PrepareCallByR11 => field ??= new(a => PrepareCall(a, r11));

    /// <summary>Like <see cref="PrepareCallByR11"/>, with the stack pointer in <c>rcx</c>.</summary>
    public static Snippet PrepareCallByRcx => field ??= new(a => PrepareCall(a, rcx));

    /// <summary>Returns through the table, after the guest's pop. Its stack pointer travels in <c>rcx</c>.</summary>
    public static Snippet Return => field ??= new(a =>
    {
        PointAt(a, rcx, wordsAbove: 0, bytesPast: 0);
        a.ret();
    });

    public static Snippet StackFromRcx => field ??= new(a => a.mov(rsp, rcx));

    private static ulong LeaveCache => field != 0 ? field : field = Stub.Install(a =>
    {
        a.mov(rsp, rcx);
        a.jmp(CacheGates.LookupMiss);
    }).Address;

    /// <summary>Makes sure that the thread's entries lead only into the generation that it enters.</summary>
    public static void Prepare(ref ThreadContext thread, int generation, ulong unknownReturn)
    {
        if (thread.ReturnsGeneration != generation)
        {
            thread.ReturnsGeneration = generation;
            new Span<ulong>((void*)thread.Returns, ThreadMemory.ReturnsSize / sizeof(ulong)).Fill(unknownReturn);
        }
    }

    /// <summary>Resets the table if a nested call has filled it from a later generation than the thread's.</summary>
    public static void ForgetLater(ref ThreadContext thread)
    {
        if (thread.ReturnsGeneration > thread.Generation)
        {
            Prepare(ref thread, generation: -1, LeaveCache);
        }
    }

    // Selects the entry for rsp as it will be after the return, and points just past it, since a call pushes.
    private static void PrepareCall(Assembler a, AssemblerRegister64 guestRsp) =>
        PointAt(a, guestRsp, wordsAbove: 1, bytesPast: sizeof(ulong));

    // Each byte of the stack has an entry, so that a misaligned stack cannot tear one.
    private static void PointAt(Assembler a, AssemblerRegister64 guestRsp, int wordsAbove, int bytesPast)
    {
        a.mov(guestRsp, rsp);
        a.mov(rsp, Slot.Returns.Qword);
        a.lea(sp, __[(guestRsp * sizeof(ulong)) + ((wordsAbove * sizeof(ulong) * sizeof(ulong)) + bytesPast)]);
    }
}

using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>
/// The ways between a program that runs natively and a probe. Inside one, <c>gs</c> is the thread's own context, and
/// signals are put off. These gates keep all registers, the flags and the red zone.
/// <code>
/// lea  rsp, [rsp - red zone]
/// call gate                    ; which returns with the stack as it was
/// </code>
/// </summary>
internal static class ProbeGates
{
    private const int RedZone = Registers.RedZone;

    private static readonly AssemblerRegister64[] s_changedBySystemCall = [rax, rcx, rdx, rsi, rdi, r10, r11];

    public static Snippet SkipRedZone { get; } = new(a => a.lea(rsp, __[rsp - RedZone]));

    public static ulong Enter { get; private set; }

    public static ulong Leave { get; private set; }

    /// <summary>Jumped to from inside a probe: goes on natively at the context's instruction pointer.</summary>
    public static ulong Resume { get; private set; }

    /// <summary>Like <see cref="Resume"/>, but at <c>r11</c>. That and <c>rcx</c> are spilled.</summary>
    public static ulong JumpToR11 { get; private set; }

    /// <param name="adopt">
    /// Code to call when the thread pointer, which is in <c>rax</c>, is not that of the context. It gives the thread
    /// its own context, may change <c>rax</c> and <c>rcx</c>, and runs with all signals blocked.
    /// </param>
    public static void Install(ulong adopt)
    {
        Enter = Stub.Install(a => WriteEnter(a, adopt)).Address;
        Leave = Stub.Install(WriteLeave).Address;
        JumpToR11 = Stub.Install(a =>
        {
            a.lea(rsp, __[rsp - RedZone]);
            a.push(r11);
            a.mov(r11, Slot.Spilled(r11).Qword);
            a.mov(rcx, Slot.Spilled(rcx).Qword);
            a.jmp(Leave);
        }).Address;
        Resume = Stub.Install(a =>
        {
            a.mov(rsp, Slot.Guest(rsp).Qword);
            a.mov(Slot.IsInEngine.Byte, 1);
            a.lea(rsp, __[rsp - RedZone]);
            a.push(Slot.Rip.Qword);
            a.push(rax);
            ThreadPointer.Write(a, Slot.FsBase);
            a.pop(rax);
            a.jmp(Leave);
        }).Address;
    }

    public static void Call(Assembler a, ulong gate)
    {
        a.lea(rsp, __[rsp - RedZone]);
        a.call(gate);
    }

    // A new thread inherits its creator's gs, and is told apart by its fs.
    private static void WriteEnter(Assembler a, ulong adopt)
    {
        Label newThread = a.CreateLabel(), known = a.CreateLabel();
        a.push(rax);
        a.push(rcx);
        ThreadPointer.Read(a);
        a.mov(rcx, Slot.FsBase.Qword);
        a.not(rcx);
        a.lea(rcx, __[rcx + rax + 1]);
        a.jrcxz(known);
        a.jmp(newThread);
        a.Label(ref known);
        a.mov(Slot.IsInProbe.Byte, 1);
        a.pop(rcx);
        a.pop(rax);
        a.ret(RedZone);

        a.Label(ref newThread);
        a.pushfq();
        a.push(unchecked((int)SignalSet.All.Bits));
        ExchangeMask(a, MaskChange.Set);
        a.call(adopt);
        ExchangeMask(a, MaskChange.Set);
        a.pop(rax);
        a.popfq();
        a.jmp(known);
    }

    private static void WriteLeave(Assembler a)
    {
        Label done = a.CreateLabel(), release = a.CreateLabel();
        a.mov(Slot.IsInProbe.Byte, 0);
        a.push(rcx);
        a.mov(rcx, Slot.PutOffSignals.Qword);
        a.jrcxz(done);
        a.jmp(release);
        a.Label(ref done);
        a.pop(rcx);
        a.ret(RedZone);

        a.Label(ref release);
        a.mov(Slot.PutOffSignals.Qword, 0);
        a.push(rcx);
        ExchangeMask(a, MaskChange.Unblock);
        a.pop(rcx);
        a.jmp(done);
    }

    // Changes the signal mask by the word on top of the stack, and leaves the old mask there.
    private static void ExchangeMask(Assembler a, MaskChange change)
    {
        Array.ForEach(s_changedBySystemCall, a.push);
        a.mov(edi, (int)change);
        a.lea(rsi, __[rsp + (s_changedBySystemCall.Length * sizeof(ulong))]);
        a.mov(rdx, rsi);
        a.mov(r10d, sizeof(ulong));
        Snippets.CallKernel(a, SystemCall.RtSigprocmask);
        Array.ForEach([.. s_changedBySystemCall.Reverse()], a.pop);
    }
}

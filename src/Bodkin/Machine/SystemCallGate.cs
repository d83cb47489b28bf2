using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;
using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>A system call of the program's: its number and its six arguments.</summary>
[StructLayout(LayoutKind.Sequential)]
internal record struct Request(
    SystemCall Call, ulong A = 0, ulong B = 0, ulong C = 0, ulong D = 0, ulong E = 0, ulong F = 0)
{
    [UnscopedRef]
    public Span<ulong> Arguments => MemoryMarshal.Cast<Request, ulong>(new Span<Request>(ref this))[1..];

    /// <summary>The call that a <c>syscall</c> instruction makes with these registers.</summary>
    public static Request From(in Registers r) => new((SystemCall)(int)r.Rax, r.Rdi, r.Rsi, r.Rdx, r.R10, r.R8, r.R9);
}

/// <summary>Makes the program's system calls. They may block, so the thread is not busy meanwhile.</summary>
internal static unsafe class SystemCallGate
{
    /// <summary>The length of <c>syscall</c>, and so how far back a call that is to be made again starts.</summary>
    public const ulong InstructionLength = 2;

    public const byte LegacyVector = 0x80;

    private static readonly ulong s_call;
    private static readonly ulong s_callKernel;
    private static readonly ulong s_callRefused;

    static SystemCallGate()
    {
        var a = new Assembler(64);
        Label callKernel = a.CreateLabel(), refused = a.CreateLabel();
        Begin(a);
        a.cmp(Slot.Attention.Dword, 0);
        a.jne(refused);
        a.Label(ref callKernel);
        a.syscall();
        End(a);
        a.Label(ref refused);
        a.mov(rax, ((Result)Errno.ERESTARTSYS).Value);
        End(a);

        var stub = Stub.Install(a);
        (s_call, s_callKernel, s_callRefused) = (stub.Address, stub[callKernel], stub[refused]);
    }

    /// <summary>
    /// Makes the call, unless a signal is waiting to be delivered or arrives before the kernel is entered. Then, and
    /// when the kernel wants to restart the call after a handler, the result is <see cref="Errno.ERESTARTSYS"/>.
    /// </summary>
    public static Result Call(Request request) => new(((delegate* unmanaged<Request*, long>)s_call)(&request));

    /// <summary>
    /// Makes a <c>vfork</c> with a new stack, on which the child calls a routine that never returns. Afterwards it
    /// clears the child's busy flag, however the child ended.
    /// </summary>
    public static Result Clone(
        Request request, delegate* unmanaged<nint, void> routine, nint argument, ThreadContext* child) =>
        new(((delegate* unmanaged<Request*, void*, nint, bool*, long>)Rare.Clone)(
            &request, routine, argument, &child->IsBusy));

    /// <summary>Makes a 32-bit call, as <c>int 0x80</c> does.</summary>
    public static Result CallLegacy(Request request) =>
        new(((delegate* unmanaged<Request*, long>)Rare.Legacy)(&request));

    /// <summary>
    /// Closes the race between the check for signals and the call: a thread that a signal finds past the check, but not
    /// past the call, is sent on as if the check had seen it. This is <see cref="Bare"/>.
    /// </summary>
    public static void Interrupt(SignalContext* context)
    {
        if (context->Rip >= s_callKernel - CheckLength && context->Rip <= s_callKernel)
        {
            context->Rip = s_callRefused;
        }
    }

    // The length of the short jne between the comparison and the syscall.
    private static ulong CheckLength => 2;

    private static void Begin(Assembler a) => Begin(a, [rax, rdi, rsi, rdx, r10, r8, r9]);

    private static void Begin(Assembler a, ReadOnlySpan<AssemblerRegister64> registers)
    {
        SafepointPoll.WriteLeave(a);
        a.mov(r11, rdi);
        for (int i = 0; i < registers.Length; i++)
        {
            a.mov(registers[i], __qword_ptr[r11 + (i * sizeof(ulong))]);
        }
    }

    private static void End(Assembler a)
    {
        a.push(rax);
        SafepointPoll.WriteEnter(a);
        a.pop(rax);
        a.ret();
    }

    // Assembled on first use, which most programs never reach.
    private static class Rare
    {
        public static readonly ulong Clone = Stub.Install(a =>
        {
            Label child = a.CreateLabel();
            a.movq(xmm0, rsi);
            a.movq(xmm1, rdx);
            a.push(rcx);
            Begin(a);
            a.syscall();
            a.test(rax, rax);
            a.jz(child);
            a.pop(rcx);
            a.mov(__byte_ptr[rcx], 0);
            End(a);
            a.Label(ref child);
            a.movq(rax, xmm0);
            a.movq(rdi, xmm1);
            a.call(rax);
        }).Address;

        public static readonly ulong Legacy = Stub.Install(a =>
        {
            a.push(rbx);
            a.push(rbp);
            Begin(a, [rax, rbx, rcx, rdx, rsi, rdi, rbp]);
            a.@int(LegacyVector);
            a.pop(rbp);
            a.pop(rbx);
            End(a);
        }).Address;
    }
}

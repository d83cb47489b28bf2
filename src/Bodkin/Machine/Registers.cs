using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;
using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>The general registers, in the processor's order.</summary>
[StructLayout(LayoutKind.Sequential)]
internal struct Registers
{
    public const int Count = 16;

    /// <summary>The bytes below the stack pointer that a function may use without moving it.</summary>
    public const int RedZone = 128;

    public ulong Rax, Rcx, Rdx, Rbx, Rsp, Rbp, Rsi, Rdi, R8, R9, R10, R11, R12, R13, R14, R15;

    /// <summary>Where a function finds its first integer arguments.</summary>
    public static ReadOnlySpan<Register> FunctionArguments =>
        [Register.RDI, Register.RSI, Register.RDX, Register.RCX, Register.R8, Register.R9];

    /// <summary>The whole register of which <paramref name="register"/> is a part.</summary>
    [UnscopedRef]
    public ref ulong this[Register register] => ref MemoryMarshal.CreateSpan(ref Rax, Count)[IndexOf(register)];

    public static int IndexOf(Register register) => register.GetFullRegister() - Register.RAX;

    public static Registers From(in SignalContext c) => new()
    {
        Rax = c.Rax,
        Rcx = c.Rcx,
        Rdx = c.Rdx,
        Rbx = c.Rbx,
        Rsp = c.Rsp,
        Rbp = c.Rbp,
        Rsi = c.Rsi,
        Rdi = c.Rdi,
        R8 = c.R8,
        R9 = c.R9,
        R10 = c.R10,
        R11 = c.R11,
        R12 = c.R12,
        R13 = c.R13,
        R14 = c.R14,
        R15 = c.R15,
    };

    public readonly void CopyTo(ref SignalContext c)
    {
        (c.Rax, c.Rcx, c.Rdx, c.Rbx, c.Rsp, c.Rbp, c.Rsi, c.Rdi) = (Rax, Rcx, Rdx, Rbx, Rsp, Rbp, Rsi, Rdi);
        (c.R8, c.R9, c.R10, c.R11, c.R12, c.R13, c.R14, c.R15) = (R8, R9, R10, R11, R12, R13, R14, R15);
    }
}

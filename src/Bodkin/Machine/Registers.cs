using System.Diagnostics.CodeAnalysis;
using System.Runtime.InteropServices;
using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>The general registers, in the processor's order.</summary>
[StructLayout(LayoutKind.Sequential)]
internal struct Registers
{
    public const int Count = 16;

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

/// <summary>A set of general registers. A part of a register stands for the whole.</summary>
internal record struct RegisterSet(ushort Bits)
{
    public readonly bool IsEmpty => Bits == 0;

    public readonly int Count => ushort.PopCount(Bits);

    public readonly Register First => Register.RAX + ushort.TrailingZeroCount(Bits);

    public static RegisterSet Of(Register register) =>
        register.IsGPR() ? new((ushort)(1 << Registers.IndexOf(register))) : default;

    public static RegisterSet operator +(RegisterSet set, Register register) =>
        new((ushort)(set.Bits | Of(register).Bits));

    public static RegisterSet operator -(RegisterSet set, Register register) =>
        new((ushort)(set.Bits & ~Of(register).Bits));

    public static RegisterSet operator |(RegisterSet left, RegisterSet right) => new((ushort)(left.Bits | right.Bits));

    public static RegisterSet operator &(RegisterSet left, RegisterSet right) => new((ushort)(left.Bits & right.Bits));

    public static RegisterSet operator -(RegisterSet left, RegisterSet right) => new((ushort)(left.Bits & ~right.Bits));

    public readonly bool Overlaps(RegisterSet other) => (Bits & other.Bits) != 0;

    public readonly bool Contains(Register register) => (Bits & Of(register).Bits) != 0;

    /// <summary>
    /// Adds and returns a register that was not in the set, starting with those that compilers use least.
    /// </summary>
    public Register TakeFree()
    {
        const int Start = Register.R11 - Register.RAX;
        for (int step = 0; step < Registers.Count; step++)
        {
            Register register = Register.RAX + ((Start - step) & (Registers.Count - 1));
            if (!Contains(register))
            {
                this += register;
                return register;
            }
        }

        throw new InvalidOperationException("The arguments leave no register free; use two calls.");
    }

    public readonly Enumerator GetEnumerator() => new(this);

    public struct Enumerator(RegisterSet rest)
    {
        public Register Current { get; private set; }

        public bool MoveNext()
        {
            if (rest.IsEmpty)
            {
                return false;
            }

            Current = rest.First;
            rest -= Current;
            return true;
        }
    }
}

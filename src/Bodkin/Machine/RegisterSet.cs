using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>
/// A set of general registers and of <c>xmm0</c> to <c>xmm15</c>. A part of a register stands for the whole. Only
/// <see cref="OfAny"/> brings vector registers in; the other members that take one register ignore them.
/// </summary>
internal record struct RegisterSet(uint Bits)
{
    public const int Capacity = 2 * Registers.Count;

    public static RegisterSet General => new(ushort.MaxValue);

    public static RegisterSet Vectors => new(~General.Bits);

    public readonly bool IsEmpty => Bits == 0;

    public readonly int Count => (int)uint.PopCount(Bits);

    public readonly Register First => (int)uint.TrailingZeroCount(Bits) is var index && index < Registers.Count
        ? Register.RAX + index
        : Register.XMM0 + (index - Registers.Count);

    public static int IndexOf(Register register) =>
        register.IsGPR() ? Registers.IndexOf(register) : Registers.Count + register.GetNumber();

    public static RegisterSet Of(Register register) =>
        register.IsGPR() ? new(1U << Registers.IndexOf(register)) : default;

    public static RegisterSet OfAny(Register register) =>
        register.IsVectorRegister() && IndexOf(register) < Capacity ? new(1U << IndexOf(register)) : Of(register);

    public static RegisterSet operator +(RegisterSet set, Register register) => set | Of(register);

    public static RegisterSet operator -(RegisterSet set, Register register) => set - Of(register);

    public static RegisterSet operator |(RegisterSet left, RegisterSet right) => new(left.Bits | right.Bits);

    public static RegisterSet operator &(RegisterSet left, RegisterSet right) => new(left.Bits & right.Bits);

    public static RegisterSet operator -(RegisterSet left, RegisterSet right) => new(left.Bits & ~right.Bits);

    public readonly bool Overlaps(RegisterSet other) => (Bits & other.Bits) != 0;

    public readonly bool Contains(Register register) => Overlaps(Of(register));

    /// <summary>The general register of the set that compilers use least.</summary>
    public readonly Register LeastUsed()
    {
        const int Start = Register.R11 - Register.RAX;
        for (int step = 0; step < Registers.Count; step++)
        {
            Register register = Register.RAX + ((Start - step) & (Registers.Count - 1));
            if (Contains(register))
            {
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

            (Current, rest) = (rest.First, new(rest.Bits & (rest.Bits - 1)));
            return true;
        }
    }
}

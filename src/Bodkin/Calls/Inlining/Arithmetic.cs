using Iced.Intel;

namespace Bodkin.Calls;

internal enum Knowledge
{
    /// <summary>Only a real register holds the value.</summary>
    None,
    Constant,

    /// <summary>It is the address of something in the thread's context, at an offset.</summary>
    ThreadData,

    /// <summary>One of the guest's registers holds it, and must not be changed.</summary>
    GuestRegister,
}

/// <summary>What is known, while translating, of a value that an inline body works with.</summary>
internal readonly record struct Known(Knowledge Kind, ulong Value)
{
    public bool IsConstant => Kind == Knowledge.Constant;

    public static Known Constant(ulong value) => new(Knowledge.Constant, value);

    public static Known operator +(Known left, Known right) =>
        left.Kind is Knowledge.Constant or Knowledge.ThreadData && right.IsConstant
            ? left with { Value = left.Value + right.Value }
            : left.IsConstant && right.Kind == Knowledge.ThreadData ? right + left
            : default;
}

/// <summary>Does while translating what instructions would do with known values.</summary>
internal static class Arithmetic
{
    public static long SignExtend(ulong value, int size) => (long)value << (64 - (8 * size)) >> (64 - (8 * size));

    public static ulong ZeroExtend(ulong value, int size) => value << (64 - (8 * size)) >> (64 - (8 * size));

    /// <summary>What an instruction leaves in its first operand, which is a register of 32 or 64 bits.</summary>
    /// <param name="i">The instruction.</param>
    /// <param name="left">Its first operand; for <c>imul</c>, the last but one.</param>
    /// <param name="right">Its last operand; for <c>lea</c>, the address.</param>
    public static Known Result(in X86Instruction i, Known left, Known right)
    {
        int size = i.Op0Register.GetSize(), sourceSize = i.Op1Kind == OpKind.Register ? i.Op1Register.GetSize() : size;
        (ulong a, ulong b, int bits) = (left.Value, right.Value, (int)right.Value & ((8 * size) - 1));
        Known result = i.Mnemonic switch
        {
            Mnemonic.Xor or Mnemonic.Sub when i.Op1Kind == OpKind.Register && i.Op0Register == i.Op1Register =>
                Known.Constant(0),
            Mnemonic.Mov or Mnemonic.Lea => right,
            Mnemonic.Add => left + right,
            _ when !right.IsConstant => default,
            Mnemonic.Sub => left + Known.Constant(0 - b),
            Mnemonic.Movzx => Known.Constant(ZeroExtend(b, sourceSize)),
            Mnemonic.Movsx or Mnemonic.Movsxd => Known.Constant((ulong)SignExtend(b, sourceSize)),
            _ when !left.IsConstant => default,
            Mnemonic.Inc => Known.Constant(a + 1),
            Mnemonic.Dec => Known.Constant(a - 1),
            Mnemonic.Neg => Known.Constant(0 - a),
            Mnemonic.Not => Known.Constant(~a),
            Mnemonic.And => Known.Constant(a & b),
            Mnemonic.Or => Known.Constant(a | b),
            Mnemonic.Xor => Known.Constant(a ^ b),
            Mnemonic.Imul when i.OpCount > 1 => Known.Constant(a * b),
            Mnemonic.Shl => Known.Constant(a << bits),
            Mnemonic.Shr => Known.Constant(ZeroExtend(a, size) >> bits),
            Mnemonic.Sar => Known.Constant((ulong)(SignExtend(a, size) >> bits)),
            Mnemonic.Ror when size == sizeof(ulong) => Known.Constant(ulong.RotateRight(a, bits)),
            _ => default,
        };
        return size == sizeof(ulong) ? result : result.IsConstant ? Known.Constant((uint)result.Value) : default;
    }

    /// <summary>Whether a condition holds after <c>cmp</c> or <c>test</c>; null for one that is too rare.</summary>
    public static bool? Holds(ConditionCode condition, in X86Instruction comparison, ulong a, ulong b)
    {
        int size = comparison.Op0Register.GetSize();
        (a, b) = comparison.Mnemonic == Mnemonic.Test ? (a & b, 0) : (a, b);
        int unsigned = ZeroExtend(a, size).CompareTo(ZeroExtend(b, size));
        int signed = SignExtend(a, size).CompareTo(SignExtend(b, size));
        return condition switch
        {
            ConditionCode.e => unsigned == 0,
            ConditionCode.ne => unsigned != 0,
            ConditionCode.b => unsigned < 0,
            ConditionCode.ae => unsigned >= 0,
            ConditionCode.be => unsigned <= 0,
            ConditionCode.a => unsigned > 0,
            ConditionCode.l => signed < 0,
            ConditionCode.ge => signed >= 0,
            ConditionCode.le => signed <= 0,
            ConditionCode.g => signed > 0,
            ConditionCode.s => SignExtend(a - b, size) < 0,
            ConditionCode.ns => SignExtend(a - b, size) >= 0,
            _ => null,
        };
    }
}

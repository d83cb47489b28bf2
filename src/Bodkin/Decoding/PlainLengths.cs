using System.Runtime.CompilerServices;
using Iced.Intel;

namespace Bodkin.Decoding;

/// <summary>
/// Steps over instructions that only need copying, which is quicker than decoding them. It knows how an address is
/// encoded, and learns all else from the decoder, one form of an instruction at a time. A form is its operand size, its
/// opcode, and the two fields of the next byte that can be more of the opcode.
/// </summary>
internal sealed class PlainLengths
{
    /// <summary>How many bytes must be readable from an instruction's start.</summary>
    public const int LookAhead = 16;

    private const byte NarrowPrefix = 0x66;
    private const byte RexPrefixes = 0x40;
    private const byte HighNibble = 0xF0;
    private const byte RexWide = 8;
    private const byte TwoByteEscape = 0x0F;
    private const int OperandSizes = 4;
    private const int Opcodes = 2 * (byte.MaxValue + 1);
    private const int Variants = 32;
    private const byte HasAddress = 0x80;

    // For each form: its length from the opcode on, less any address bytes. Zero if not known to be plain.
    private readonly byte[] _forms = new byte[OperandSizes * Opcodes * Variants];

    // The six segments, the two sizes, lock, and the two repeats.
    private static ReadOnlySpan<byte> LegacyPrefixes =>
        [0x26, 0x2E, 0x36, 0x3E, 0x64, 0x65, 0x66, 0x67, 0xF0, 0xF2, 0xF3];

    /// <summary>The length of the instruction that some bytes start with, or zero if it must be decoded.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public int Of(ReadOnlySpan<byte> code)
    {
        int form = _forms[FormOf(code, out int opcode)];
        if (form < HasAddress)
        {
            return form == 0 ? 0 : opcode + form;
        }

        var address = new ModRm(code[opcode + 1]);
        return address.IsRelative ? 0 : opcode + form - HasAddress + address.BytesAfter(code[opcode + 2]);
    }

    /// <summary>Notes an instruction that has been decoded from the bytes.</summary>
    public void Learn(ReadOnlySpan<byte> code, in DecodedInstruction decoded)
    {
        ref readonly X86Instruction instruction = ref decoded.Instruction;
        int form = FormOf(code, out int opcode);
        if (decoded.Rule != Rule.Copy || _forms[form] != 0 || !IsRegular(instruction) || IsPrefix(code, opcode))
        {
            return;
        }

        _forms[form] = (byte)(instruction.Op0Kind == OpKind.Memory || instruction.Op1Kind == OpKind.Memory
            ? HasAddress + instruction.Length - opcode - new ModRm(code[opcode + 1]).BytesAfter(code[opcode + 2])
            : instruction.Length - opcode);
    }

    // The instructions whose form alone decides their rule and length. They are nearly all that compilers emit.
    private static bool IsRegular(in X86Instruction instruction) =>
        instruction.Mnemonic is Mnemonic.Mov or Mnemonic.Movzx or Mnemonic.Movsx or Mnemonic.Movsxd or Mnemonic.Lea
            or Mnemonic.Push or Mnemonic.Pop or Mnemonic.Add or Mnemonic.Sub or Mnemonic.And or Mnemonic.Or
            or Mnemonic.Xor or Mnemonic.Cmp or Mnemonic.Test or Mnemonic.Inc or Mnemonic.Dec or Mnemonic.Neg
            or Mnemonic.Not or Mnemonic.Shl or Mnemonic.Shr or Mnemonic.Sar or Mnemonic.Imul or Mnemonic.Sete
            or Mnemonic.Setne or Mnemonic.Cmove or Mnemonic.Cmovne or Mnemonic.Movups or Mnemonic.Movaps
            or Mnemonic.Movdqa or Mnemonic.Movq or Mnemonic.Pxor or Mnemonic.Nop
        && instruction.Encoding == EncodingKind.Legacy
        && IsRegular(instruction.Op0Register) && IsRegular(instruction.Op1Register)
        && !(instruction is { MemoryBase: Register.None, MemoryDisplSize: > 0 });

    private static bool IsRegular(Register register) =>
        register == Register.None || register.IsGPR() || register.IsXMM();

    // FormOf knows only 0x66 and REX, and takes any other prefix for the opcode.
    private static bool IsPrefix(ReadOnlySpan<byte> code, int opcode) =>
        (opcode == 0 || code[opcode - 1] != TwoByteEscape)
        && ((code[opcode] & HighNibble) == RexPrefixes || LegacyPrefixes.Contains(code[opcode]));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int FormOf(ReadOnlySpan<byte> code, out int opcode)
    {
        int isNarrow = code[0] == NarrowPrefix ? 1 : 0;
        int hasRex = (code[isNarrow] & HighNibble) == RexPrefixes ? 1 : 0;
        int isWide = hasRex & (code[isNarrow] / RexWide);
        int isEscaped = code[isNarrow + hasRex] == TwoByteEscape ? 1 : 0;
        opcode = isNarrow + hasRex + isEscaped;
        int size = (2 * isNarrow) + isWide;
        return (((size * Opcodes) + (isEscaped * Opcodes / 2) + code[opcode]) * Variants)
            + new ModRm(code[opcode + 1]).Variant;
    }

    /// <summary>The byte after an opcode: two bits of mode, three of a register or opcode, three of a base.</summary>
    private readonly struct ModRm(byte value)
    {
        private const int BaseIsInNextByte = 4;
        private const int NoBase = 5;

        public int Variant => value >> 3;

        public bool IsRelative => Mode == 0 && Base(value) == NoBase;

        private int Mode => value >> 6;

        public int BytesAfter(byte next)
        {
            bool hasNext = Base(value) == BaseIsInNextByte;
            int displacement = Mode == 1 ? sizeof(sbyte)
                : Mode == 2 || (hasNext && Base(next) == NoBase) ? sizeof(int)
                : 0;
            return (hasNext ? 1 : 0) + displacement;
        }

        private static int Base(byte fields) => fields & 7;
    }
}

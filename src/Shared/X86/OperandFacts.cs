using Iced.Intel;

namespace Bodkin.X86;

/// <summary>Facts about operands that taint and value numbering both need, and that Iced leaves to its users.</summary>
internal static class OperandFacts
{
    /// <summary>
    /// Whether what the operand holds beforehand can show in a result. That is so of one that is only written on a
    /// condition too, since it may keep its value.
    /// </summary>
    public static bool UsesOldValue(this OpAccess access) =>
        access is not (OpAccess.None or OpAccess.Write or OpAccess.NoMemAccess);

    public static bool MayWrite(this OpAccess access) =>
        access is OpAccess.Write or OpAccess.CondWrite or OpAccess.ReadWrite or OpAccess.ReadCondWrite;

    /// <summary>
    /// Whether writing a register zeroes the rest of the full one, as writing <c>eax</c> does to <c>rax</c>. Vectors
    /// keep their upper parts only under the legacy SSE encoding.
    /// </summary>
    public static bool IsZeroExtended(this Register written, EncodingKind encoding) =>
        written.IsGPR32() || written.IsK() || (written.IsVectorRegister() && encoding != EncodingKind.Legacy);
}

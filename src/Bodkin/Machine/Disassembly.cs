using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>Instructions as text, in Intel's syntax.</summary>
internal static class Disassembly
{
    public static string Format(in X86Instruction instruction)
    {
        var formatter = new IntelFormatter();
        formatter.Options.HexPrefix = "0x";
        formatter.Options.HexSuffix = null;
        formatter.Options.UppercaseHex = false;
        formatter.Options.SpaceAfterOperandSeparator = true;
        formatter.Options.BranchLeadingZeros = false;
        var text = new StringOutput();
        formatter.Format(instruction, text);
        return text.ToString();
    }
}

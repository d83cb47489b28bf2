using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Probing;

/// <summary>Whole instructions that a jump takes the place of, and that then run somewhere else.</summary>
internal sealed record Patch(X86Instruction[] Instructions)
{
    public static int JumpLength => Snippets.Jump.Length;

    public AddressRange Range => new(Instructions[0].IP, Instructions[^1].NextIP);

    /// <summary>The places where control must not arrive, since the jump has overwritten them or skips them.</summary>
    public AddressRange Inside => Range with { Start = Range.Start + 1 };

    /// <summary>Why the instructions cannot run somewhere else, if so.</summary>
    public string? Obstacle =>
        Array.Exists(Instructions, i => i.IsInvalid || i.FlowControl == FlowControl.XbeginXabortXend)
            ? "an instruction there cannot be moved"
        : Array.Exists(Instructions, i => i.IsCallNearIndirect
            && (i.NextIP < Range.End || i.MemoryBase == Register.RSP))
            ? "a call would return into the patched bytes"
        : Instructions.SkipWhile(i => i.FlowControl is not (FlowControl.Return or FlowControl.UnconditionalBranch
                or FlowControl.IndirectBranch)).Skip(1).Any(i => i.Mnemonic is not (Mnemonic.Nop or Mnemonic.Int3))
            ? "it ends within the patched bytes, and the code after that must have another way in"
        : null;

    /// <summary>Takes as many of some instructions as a jump needs, or gives null if they are too few.</summary>
    public static Patch? Over(ReadOnlySpan<X86Instruction> code)
    {
        for (int count = 1; count <= code.Length; count++)
        {
            if (code[count - 1].NextIP - code[0].IP >= (ulong)JumpLength)
            {
                return new Patch(code[..count].ToArray());
            }
        }

        return null;
    }

    /// <summary>Writes the jump. Other threads see all of it or none, unless it crosses a cache line.</summary>
    public bool TryApply(ulong stub)
    {
        AddressRange pages = Range.WholePages;
        if (Kernel.Protect(pages, Protection.All).Failed)
        {
            return false;
        }

        Cache.Branches.WriteJumpOver(Range.Start, stub);
        return !Kernel.Protect(pages, Protection.Read | Protection.Execute).Failed;
    }
}

using Bodkin.Taint.Model;
using Bodkin.X86;
using Iced.Intel;

namespace Bodkin.Taint.Rules;

/// <summary>
/// The rule for every instruction that has no other: all that it writes gets the union of all that it reads, as Iced
/// lists them. What it may leave alone keeps its tags as well.
/// </summary>
internal static class SafeUnion
{
    public static void Apply(Operands x)
    {
        (List<Cells> read, List<Cells> written) = ListOperands(x);
        if (written is [{ Length: <= Cells.PerWord } only])
        {
            x.Clear(only);
            read.ForEach(source => x.Mix(only, source));
        }
        else if (written.Count > 0)
        {
            read.ForEach(source => x.Mix(Cells.Sum, source));
            written.ForEach(target => x.Mix(target, read.Count > 0 ? Cells.Sum : Cells.None));
        }
    }

    /// <summary>What an instruction reads, not counting the registers of addresses, and what it writes.</summary>
    public static (List<Cells> Read, List<Cells> Written) ListOperands(Operands x)
    {
        ref readonly InstructionInfo info = ref x.Facts.GetInfo(x.Instruction);
        List<Cells> read = [], written = [];
        foreach (UsedRegister used in info.GetUsedRegisters())
        {
            Note(used.Access, Cells.Of(used.Register), used.Access.MayWrite() ? Written(x, used) : Cells.None);
        }

        foreach (UsedMemory used in info.GetUsedMemory())
        {
            read.Remove(Cells.Of(used.Base));
            read.Remove(Cells.Of(used.Index));
            Cells cells = x.Memory(Address.Of(used), used.MemorySize.GetSize());
            Note(used.Access, cells, used.Access.MayWrite() ? cells : Cells.None);
        }

        return (read, written);

        void Note(OpAccess access, Cells source, Cells target)
        {
            if (source.Length > 0 && access.UsesOldValue())
            {
                read.Add(source);
            }

            if (target.Length > 0)
            {
                written.Add(target);
            }
        }
    }

    // Iced names the whole register where the part above the operand is zeroed.
    private static Cells Written(Operands x, UsedRegister used)
    {
        Register named = x.Instruction.Op0Kind == OpKind.Register ? x.Instruction.Op0Register : Register.None;
        bool isWidened = used.Register == named.GetFullRegister()
            && (named.IsVectorRegister() || (named.IsGPR32() && used.Access == OpAccess.Write));
        return x.Write(isWidened ? named : used.Register);
    }
}

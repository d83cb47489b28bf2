using Iced.Intel;

namespace Bodkin.Taint.Model;

internal enum SelectorKind
{
    None,

    /// <summary>One if a conditional move happens.</summary>
    Condition,

    /// <summary>The low bits of a register before the instruction.</summary>
    Register,

    /// <summary>The zero flag after the instruction.</summary>
    ZeroFlag,
}

/// <summary>A small number, known at run time, that chooses among an instruction's flows.</summary>
internal readonly record struct Selector(SelectorKind Kind, int Count, Register Register = Register.None);

/// <summary>
/// How one instruction propagates tags, as plain data. The assignments are simultaneous: each reads the tags from
/// before the instruction, except that <see cref="Cells.Sum"/> is worked out first.
/// </summary>
internal sealed class Flows
{
    public List<Assignment> Assignments { get; } = [];

    public List<Access> Accesses { get; } = [];

    public Selector Selector { get; set; }

    /// <summary>
    /// Whether the flows depend on run-time values, and so must be derived each time that the instruction runs.
    /// </summary>
    public bool NeedsValues { get; set; }

    /// <summary>Whether the flows depend on any value but that of the instruction's AVX-512 mask.</summary>
    public bool NeedsData { get; set; }

    /// <summary>
    /// A bit for each general register that is written. The implicit change of the stack pointer by a push or a pop
    /// does not count.
    /// </summary>
    public ushort WrittenRegisters { get; set; }

    /// <summary>Whether the instruction is a conditional move from one general register to another.</summary>
    public bool IsPlainChoice => Selector.Kind == SelectorKind.Condition && Accesses.Count == 0
        && Assignments is [{ Target: < Cells.MaskWords, Terms: [{ Choices: [var kept, 0] }, var source] }]
        && source.Choices is [0, var moved]
        && kept == moved && (kept == Matrix.Identity || kept == Matrix.Copy(sizeof(uint)));

    public int AccessOf(int word)
    {
        int index = 0;
        while (!Accesses[index].Holds(word))
        {
            index++;
        }

        return index;
    }
}

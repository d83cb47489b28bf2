namespace Bodkin.Taint.Model;

/// <summary>One source of an <see cref="Assignment"/>: the tags that flow from one word to the target.</summary>
/// <param name="Source">The word.</param>
/// <param name="Matrix">Where its bytes go. With <paramref name="Choices"/>, everywhere that they may go.</param>
/// <param name="Choices">A matrix for each value of the instruction's <see cref="Selector"/>.</param>
internal readonly record struct Term(int Source, ulong Matrix, ulong[]? Choices = null)
{
    /// <summary>A bit for each byte of the source that is known to have no tag.</summary>
    public byte Clean { get; init; }

    /// <summary>The matrix, without the bytes that are known to be clean.</summary>
    public ulong Effect => Matrix & Model.Matrix.EveryRow * (byte)~Clean;

    public bool IsMemory => Source >= Cells.MemoryWords;

    /// <summary>Whether another matrix would have the same effect.</summary>
    public bool ActsAs(ulong matrix) => Choices is null && Effect == (this with { Matrix = matrix }).Effect;
}

/// <summary>New tags for some bytes of a word: the union of its terms.</summary>
internal sealed class Assignment(int target, byte written = 0)
{
    public int Target { get; } = target;

    /// <summary>A bit for each byte that is replaced.</summary>
    public byte Written { get; set; } = written;

    /// <summary>No two have the same source.</summary>
    public List<Term> Terms { get; } = new(2);

    /// <summary>Whether the terms are two neighbouring words, of which the <see cref="Selector"/> picks one.</summary>
    public bool IsSelection { get; init; }

    /// <summary>
    /// For a selection: whether it is a conditional move instead. The terms are then the target and any other word, and
    /// the program's flags decide.
    /// </summary>
    public bool IsByFlags { get; init; }

    /// <summary>A bit for each byte of the target that is known to have no tag beforehand.</summary>
    public byte WasClean { get; set; }

    public bool IsMemory => Target >= Cells.MemoryWords;

    public static Assignment Copy(int target, int source) =>
        new(target, byte.MaxValue) { Terms = { new Term(source, Matrix.Identity) } };

    public void Add(int source, ulong matrix)
    {
        int index = IndexOf(source);
        if (index < 0)
        {
            Terms.Add(new Term(source, matrix));
        }
        else
        {
            Terms[index] = new Term(source, Terms[index].Matrix | matrix);
        }
    }

    public int IndexOf(int source)
    {
        int index = Terms.Count - 1;
        while (index >= 0 && Terms[index].Source != source)
        {
            index--;
        }

        return index;
    }

    /// <summary>Makes it replace a whole word of a register, by spelling out which bytes stay.</summary>
    public void Complete()
    {
        if (!IsMemory && Written != byte.MaxValue)
        {
            if (Target != Cells.SumWord)
            {
                Add(Target, Matrix.Identity & ~Matrix.Mask(Written));
            }

            Written = byte.MaxValue;
        }
    }
}

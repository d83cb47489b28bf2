using Bodkin.Taint.Model;

namespace Bodkin.Taint.Rules;

/// <summary>
/// The propagation primitives that rules are written in. Each replaces the tags of its target, and if several write one
/// byte, it gets their union.
/// </summary>
internal class FlowBuilder
{
    private readonly Assignment?[] _byTarget = new Assignment?[Cells.TotalWords];

    // The stack pointer has no tags, so assignments to it go here and are discarded.
    private readonly Assignment _dropped = new(Cells.StackPointerWord);

    private int _nextMemoryWord;

    public Flows Flows { get; private set; } = new();

    /// <summary>Cells for memory that the instruction touches.</summary>
    public Cells Memory(Address address, int size)
    {
        var cells = Cells.Word(_nextMemoryWord, size);
        _nextMemoryWord += (size + Cells.PerWord - 1) / Cells.PerWord;
        Flows.Accesses.Add(new Access(address, cells));
        return cells;
    }

    /// <summary>The bytes become clean, unless another primitive gives them tags.</summary>
    public void Clear(Cells to)
    {
        for (Cells rest = to; rest.Length > 0;)
        {
            (int word, byte bytes) = TakeWord(ref rest);
            For(word).Written |= bytes;
        }
    }

    /// <summary>Byte for byte. If the source is shorter, it is extended with clean bytes.</summary>
    public void Move(Cells to, Cells from)
    {
        Clear(to);
        for (int done = 0, length; done < Math.Min(to.Length, from.Length); done += length)
        {
            (int target, int row) = Math.DivRem(to.Start + done, Cells.PerWord);
            (int source, int column) = Math.DivRem(from[done].Start, Cells.PerWord);
            length = from.Period != 0 ? 1
                : Math.Min(Math.Min(to.Length, from.Length) - done, Cells.PerWord - Math.Max(row, column));
            Give(target, source, Matrix.Copy(length) << column << (8 * row));
        }
    }

    /// <summary>Every byte of the target gets every byte of the source.</summary>
    public void Mix(Cells to, Cells from)
    {
        Clear(to);
        for (Cells targets = to; targets.Length > 0;)
        {
            (int target, byte rows) = TakeWord(ref targets);
            for (Cells sources = from.Period == 0 ? from : from.Low(from.Period); sources.Length > 0;)
            {
                (int source, byte columns) = TakeWord(ref sources);
                Give(target, source, Matrix.Mask(rows) & (Matrix.EveryRow * columns));
            }
        }
    }

    /// <summary>
    /// Each byte gets the same byte of the source and all below it. Both start a word, and fit in it.
    /// </summary>
    public void Carry(Cells to, Cells from)
    {
        Clear(to);
        if (to.Length == 1)
        {
            Move(to, from);
        }
        else if (to.Length > 0 && from.Length > 0)
        {
            ulong columns = Matrix.EveryRow * (byte)((1 << from.Length) - 1);
            Give(to.Start / Cells.PerWord, from.Start / Cells.PerWord, Matrix.Carry(to.Length) & columns);
        }
    }

    /// <summary>Takes back what was given to some bytes. They become clean, or else are left as they were.</summary>
    public void Undo(Cells to, bool clears)
    {
        for (Cells rest = to; rest.Length > 0;)
        {
            (int word, byte bytes) = TakeWord(ref rest);
            Assignment assignment = For(word);
            assignment.Written = (byte)(clears ? assignment.Written | bytes : assignment.Written & ~bytes);
            for (int i = 0; i < assignment.Terms.Count; i++)
            {
                Term term = assignment.Terms[i];
                assignment.Terms[i] = term with { Matrix = term.Matrix & ~Matrix.Mask(bytes) };
            }
        }
    }

    /// <summary>Whatever gets a byte of memory also gets the registers of its address.</summary>
    public void FollowAddresses()
    {
        foreach (Assignment assignment in Flows.Assignments)
        {
            foreach (Term loaded in assignment.Terms.FindAll(term => term.IsMemory))
            {
                Address address = Flows.Accesses[Flows.AccessOf(loaded.Source)].Address;
                for (int row = 0; row < Cells.PerWord; row++)
                {
                    if (Matrix.Row(loaded.Matrix, row) != 0)
                    {
                        Cells to = Cells.Word(assignment.Target, Cells.PerWord)[row];
                        Mix(to, Cells.Of(address.Base));
                        Mix(to, Cells.Of(address.Index));
                    }
                }
            }
        }
    }

    protected void Restart()
    {
        foreach (Assignment assignment in Flows.Assignments)
        {
            _byTarget[assignment.Target] = null;
        }

        (Flows, _nextMemoryWord) = (new Flows(), Cells.MemoryWords);
    }

    private static (int Word, byte Bytes) TakeWord(ref Cells cells)
    {
        (int word, int first) = Math.DivRem(cells.Start, Cells.PerWord);
        int length = Math.Min(cells.Length, Cells.PerWord - first);
        cells = cells.From(length);
        return (word, (byte)(((1 << length) - 1) << first));
    }

    private void Give(int target, int source, ulong matrix)
    {
        if (source != Cells.StackPointerWord && target != Cells.StackPointerWord)
        {
            For(target).Add(source, matrix);
        }
    }

    private Assignment For(int word)
    {
        Flows.WrittenRegisters |= (ushort)(word < Cells.MaskWords ? 1 << word : 0);
        if (word != Cells.StackPointerWord && _byTarget[word] is null)
        {
            Flows.Assignments.Add(_byTarget[word] = new Assignment(word));
        }

        return _byTarget[word] ?? _dropped;
    }
}

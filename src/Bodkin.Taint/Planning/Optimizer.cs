using Bodkin.Taint.Model;

namespace Bodkin.Taint.Planning;

/// <summary>
/// Thins out sequences of assignments. It forwards copies, drops what is overwritten unread, and remembers through a
/// trace which bytes are sure to be clean.
/// <code>
/// mov rax, rbx;  add rax, 8;  xor ecx, ecx;  sete cl    =>    rax = carry(rbx);  rcx = clean
/// </code>
/// </summary>
internal sealed class Optimizer
{
    private readonly byte[] _clean = new byte[Cells.MemoryWords];
    private readonly List<(int Target, int Source, int Bytes)> _copies = [];
    private readonly bool[] _isDead = new bool[Cells.MemoryWords];

    /// <summary>How many low bytes a term only copies, clearing the rest; zero if it does something else.</summary>
    public static int CopiedBytes(in Term term)
    {
        int bytes = Cells.PerWord;
        while (bytes > 0 && !term.ActsAs(Matrix.Copy(bytes)))
        {
            bytes /= 2;
        }

        return bytes;
    }

    /// <summary>Call this wherever something else may have changed the registers' tags.</summary>
    public void Forget() => Array.Clear(_clean);

    public void Optimize(List<Assignment> sequence)
    {
        _copies.Clear();
        int kept = 0;
        for (int i = 0; i < sequence.Count; i++)
        {
            if (Simplify(sequence[i]))
            {
                sequence[kept++] = sequence[i];
            }
        }

        sequence.RemoveRange(kept, sequence.Count - kept);
        DropDead(sequence);

        // A dead assignment to a temporary may have been dropped, so nothing is assumed about temporaries.
        _clean.AsSpan(Cells.SumWord).Clear();
    }

    /// <summary>False if it turns out to change nothing.</summary>
    private bool Simplify(Assignment assignment)
    {
        List<Term> terms = assignment.Terms;
        ulong effect = 0;
        for (int i = terms.Count - 1; i >= 0; i--)
        {
            Term term = assignment.IsSelection ? terms[i] : Forward(terms[i], assignment);
            terms[i] = term with { Clean = term.IsMemory ? default : _clean[term.Source] };
            effect |= terms[i].Effect;
            if (terms[i].Effect == 0 && !assignment.IsSelection)
            {
                terms.RemoveAt(i);
            }
        }

        int target = assignment.Target;
        int copied = terms is [{ IsMemory: false } only] ? CopiedBytes(only) : 0;
        if (assignment.IsMemory)
        {
            return true;
        }

        if ((copied == Cells.PerWord && terms[0].Source == target)
            || (effect == 0 && _clean[target] == byte.MaxValue && target < Cells.SumWord))
        {
            return false;
        }

        (assignment.WasClean, _clean[target]) = (_clean[target], (byte)~Matrix.Rows(effect));
        _copies.RemoveAll(copy => copy.Target == target || copy.Source == target);
        if (copied != 0 && terms[0].Source != target)
        {
            _copies.Add((target, terms[0].Source, copied));
        }

        return true;
    }

    private Term Forward(Term term, Assignment reader)
    {
        foreach ((int target, int source, int bytes) in _copies)
        {
            if (target == term.Source && Matrix.Columns(term.Matrix) >> bytes == 0 && reader.IndexOf(source) < 0)
            {
                return term with { Source = source };
            }
        }

        return term;
    }

    private void DropDead(List<Assignment> sequence)
    {
        _isDead.AsSpan(0, Cells.SumWord).Clear();
        _isDead.AsSpan(Cells.SumWord).Fill(true);
        for (int i = sequence.Count - 1; i >= 0; i--)
        {
            Assignment assignment = sequence[i];
            if (!assignment.IsMemory && _isDead[assignment.Target])
            {
                // With this assignment gone, the next one to the same word finds it as this one would have.
                if (sequence.FindIndex(i + 1, later => later.Target == assignment.Target) is >= 0 and int next)
                {
                    sequence[next].WasClean = assignment.WasClean;
                }

                sequence.RemoveAt(i);
                continue;
            }

            Note(assignment.Target, isDead: true);
            foreach (Term term in assignment.Terms)
            {
                Note(term.Source, isDead: false);
            }
        }
    }

    private void Note(int word, bool isDead)
    {
        if (word < Cells.MemoryWords)
        {
            _isDead[word] = isDead;
        }
    }
}

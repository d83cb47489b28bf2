using System.Numerics;
using Bodkin.Taint.Model;

namespace Bodkin.Taint.Planning;

/// <summary>
/// Turns the simultaneous assignments of instructions into ones that run in order, of which those that touch memory
/// are plain copies.
/// <code>
/// xchg [m], rax:    m = rax, rax = m    =>    t = m;  m = rax;  rax = t
/// </code>
/// </summary>
/// <param name="vectorSize">The bytes of a vector register that this processor has. The rest are left alone.</param>
internal sealed class Sequencer(int vectorSize)
{
    // An instruction needs no more than this.
    private const int MaxTemporaries = 40;

    private readonly List<Assignment> _waiting = [];
    private int _nextTemporary = Cells.TemporaryWords;

    public List<Assignment> Sequence { get; } = [];

    public bool IsFull => _nextTemporary + MaxTemporaries >= Cells.MemoryWords;

    public void Clear()
    {
        Sequence.Clear();
        _nextTemporary = Cells.TemporaryWords;
    }

    public void Add(Flows flows)
    {
        if (flows.IsPlainChoice)
        {
            Assignment move = flows.Assignments[0];
            Sequence.Add(new Assignment(move.Target, move.Written) { IsSelection = true, IsByFlags = true });
            Sequence[^1].Terms.AddRange(move.Terms.Select(term => term with { Choices = null }));
            return;
        }

        _waiting.Clear();
        foreach (Assignment assignment in flows.Assignments)
        {
            if (assignment.Target is < Cells.VectorWords or >= Cells.SumWord
                || (assignment.Target - Cells.VectorWords) * Cells.PerWord % Cells.PerVector < vectorSize)
            {
                _waiting.Add(assignment);
            }
        }

        if (flows.Accesses.Count > 0 && !_waiting.TrueForAll(IsPlainLoadOrNone))
        {
            Preload(flows);
        }

        if (_waiting.Find(assignment => assignment.Target == Cells.SumWord) is { } sum)
        {
            _waiting.Remove(sum);
            Sequence.Add(sum);
        }

        for (int i = 0; i < _waiting.Count; i++)
        {
            _waiting[i] = flows.Selector.Count == 2 ? ToSelection(_waiting[i]) : _waiting[i];
            _waiting[i] = _waiting[i].IsMemory ? ToPlainStore(_waiting[i]) : _waiting[i];
        }

        while (_waiting.Count > 0)
        {
            TakeOne();
        }
    }

    private static bool IsPlainLoadOrNone(Assignment assignment) => !assignment.IsMemory && assignment.Terms switch
    {
        [{ IsMemory: true } only] => Optimizer.CopiedBytes(only) != 0,
        var terms => !terms.Exists(term => term.IsMemory),
    };

    private void Preload(Flows flows)
    {
        foreach (Access access in flows.Accesses)
        {
            for (int word = access.Cells.Start / Cells.PerWord; access.Holds(word); word++)
            {
                if (IsRead(word, except: null))
                {
                    int bytes = Math.Min(access.Cells.Length - access.OffsetOf(word), Cells.PerWord);
                    Redirect(word, Matrix.Copy((int)BitOperations.RoundUpToPowerOf2((uint)bytes)));
                }
            }
        }
    }

    private Assignment ToSelection(Assignment assignment)
    {
        var selection = new Assignment(assignment.Target, assignment.Written) { IsSelection = true };
        for (int choice = 0; choice < 2; choice++)
        {
            Assignment candidate = NewTemporary();
            foreach (Term term in assignment.Terms)
            {
                candidate.Add(term.Source, term.Choices![choice]);
            }

            selection.Add(candidate.Target, Matrix.Identity);
        }

        return selection;
    }

    private Assignment ToPlainStore(Assignment store)
    {
        ulong copy = Matrix.Copy(BitOperations.PopCount(store.Written));
        if (store.Terms.Count == 0 || (store.Terms is [Term only] && only.ActsAs(copy)))
        {
            return store;
        }

        Assignment value = NewTemporary(store.IsSelection);
        value.Terms.AddRange(store.Terms);
        return new Assignment(store.Target, store.Written) { Terms = { new Term(value.Target, copy) } };
    }

    // An assignment must wait for the others that read its target. In a cycle, they read a copy.
    private void TakeOne()
    {
        int index = 0;
        while (index < _waiting.Count && IsRead(_waiting[index].Target, except: _waiting[index]))
        {
            index++;
        }

        if (index == _waiting.Count)
        {
            Redirect(_waiting[index = 0].Target, Matrix.Identity);
        }

        Sequence.Add(_waiting[index]);
        _waiting.RemoveAt(index);
    }

    private bool IsRead(int word, Assignment? except)
    {
        foreach (Assignment assignment in _waiting)
        {
            if (assignment != except && assignment.IndexOf(word) >= 0)
            {
                return true;
            }
        }

        return false;
    }

    private void Redirect(int word, ulong matrix)
    {
        Assignment copy = NewTemporary();
        copy.Add(word, matrix);
        foreach (Assignment assignment in _waiting)
        {
            if (assignment.IndexOf(word) is >= 0 and int index)
            {
                assignment.Terms[index] = assignment.Terms[index] with { Source = copy.Target };
            }
        }
    }

    private Assignment NewTemporary(bool isSelection = false)
    {
        var assignment = new Assignment(_nextTemporary++, byte.MaxValue) { IsSelection = isSelection };
        Sequence.Add(assignment);
        return assignment;
    }
}

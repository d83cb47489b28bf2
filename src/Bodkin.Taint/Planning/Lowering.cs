using System.Numerics;
using System.Runtime.InteropServices;
using Bodkin.Taint.Model;
using Bodkin.Taint.Routines;

namespace Bodkin.Taint.Planning;

/// <summary>A call of a routine, which takes the thread's tags and then these constants.</summary>
/// <param name="Routine">The routine.</param>
/// <param name="Arguments">The constants.</param>
/// <param name="Fallback">If there is one, it gets the same arguments when the routine returns true.</param>
internal readonly record struct Step(Delegate Routine, nint[] Arguments, Delegate? Fallback = null);

/// <summary>Where the cells of a word of memory are: an offset from one of the thread's anchors.</summary>
internal readonly record struct Location(nint Anchor, nint Offset);

/// <summary>Chooses the routines for a sequence of assignments. Copies are alike for both kinds of tag.</summary>
internal abstract class Lowering(int cellSize)
{
    /// <summary>In the control of a shuffle: the byte becomes zero.</summary>
    protected const byte Zeroed = 0x80;

    private readonly Dictionary<string, nint> _constants = [];
    private readonly List<Transfer> _transfers = [];

    /// <summary>The offset of the first word among a thread's tags.</summary>
    public nint FirstWord { get; set; }

    public List<Step> Steps { get; } = [];

    /// <summary>Whether some of the steps change the flags.</summary>
    public bool ChangesFlags { get; private set; }

    /// <summary>Whether the steps can go where the program's flags are dead.</summary>
    protected bool AreFlagsFree { get; private set; }

    protected abstract Delegate Pick { get; }

    public void Lower(List<Assignment> sequence, Func<int, Location> locate, bool areFlagsFree)
    {
        Steps.Clear();
        (ChangesFlags, AreFlagsFree) = (false, areFlagsFree);
        foreach (Assignment assignment in sequence)
        {
            (nint to, List<Term> terms) = (Offset(assignment.Target), assignment.Terms);
            nint from = terms.Count == 0 ? 0 : Offset(terms[0].Source);
            int size = terms is [Term only] ? Optimizer.CopiedBytes(only) * cellSize : 0;
            if (assignment.IsMemory)
            {
                (nint anchor, nint offset) = locate(assignment.Target);
                int width = BitOperations.PopCount(assignment.Written) * cellSize;
                Hold(new Transfer(TransferKind.Store, anchor, offset, from, terms.Count == 0 ? 0 : width, width));
            }
            else if (terms is [{ IsMemory: true } loaded])
            {
                (nint anchor, nint offset) = locate(loaded.Source);
                Hold(new Transfer(TransferKind.Load, anchor, to, offset, size, Cells.PerWord * cellSize));
            }
            else if (terms.Count == 0 || size != 0)
            {
                Hold(new Transfer(TransferKind.Move, 0, to, from, size, Cells.PerWord * cellSize));
            }
            else if (assignment.IsPick)
            {
                Release();
                Add(Pick, to, from);
            }
            else
            {
                // What reads the target must come before the target is written.
                int own = Math.Max(assignment.IndexOf(assignment.Target), 0);
                (terms[0], terms[own]) = (terms[own], terms[0]);
                Release();
                Compute(assignment.Target, terms);
            }
        }

        Release();
    }

    /// <summary>The bytes through which all the terms do the same, of eight or four; otherwise zero.</summary>
    protected static int Common(List<Term> terms, Func<int, ulong> shape) =>
        terms.Count > 2 ? 0
        : terms[0].ActsAs(shape(sizeof(ulong))) && terms[^1].ActsAs(shape(sizeof(ulong))) ? sizeof(ulong)
        : terms[0].ActsAs(shape(sizeof(uint))) && terms[^1].ActsAs(shape(sizeof(uint))) ? sizeof(uint)
        : 0;

    /// <summary>Adds the steps for a word that is not a plain copy.</summary>
    protected abstract void Compute(int target, List<Term> terms);

    protected nint Offset(int word) => FirstWord + (word * Cells.PerWord * cellSize);

    protected void Add(Delegate routine, params nint[] arguments) => Steps.Add(new Step(routine, arguments));

    protected void AddChangingFlags(Step step)
    {
        Steps.Add(step);
        ChangesFlags = true;
    }

    /// <summary>The address of a copy of some bytes, which lasts as long as the process.</summary>
    protected unsafe nint Constant(ReadOnlySpan<byte> bytes)
    {
        ref nint address = ref CollectionsMarshal.GetValueRefOrAddDefault(
            _constants, new string(MemoryMarshal.Cast<byte, char>(bytes)), out bool exists);
        if (!exists)
        {
            address = (nint)NativeMemory.Alloc((nuint)bytes.Length);
            bytes.CopyTo(new Span<byte>((void*)address, bytes.Length));
        }

        return address;
    }

    protected nint Table(ulong[] choices)
    {
        Span<ulong> matrices = stackalloc ulong[LabelRoutines.ChoiceCount];
        for (int i = 0; i < matrices.Length; i++)
        {
            matrices[i] = choices[i % choices.Length];
        }

        return Constant(MemoryMarshal.AsBytes(matrices));
    }

    // Neighbouring words are copied together.
    private void Hold(Transfer transfer)
    {
        while (_transfers.Count > 0 && _transfers[^1].Join(transfer, Offset(Cells.MaskWords)) is Transfer both)
        {
            transfer = both;
            _transfers.RemoveAt(_transfers.Count - 1);
        }

        _transfers.Add(transfer);
    }

    private void Release()
    {
        foreach (Transfer transfer in _transfers)
        {
            Steps.Add(transfer.ToStep());
        }

        _transfers.Clear();
    }
}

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

    private static readonly Delegate s_move = Transfers.Move, s_load = Transfers.Load, s_store = Transfers.Store;

    private readonly Dictionary<string, nint> _constants = [];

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
                AddMerging(s_store, anchor, offset, from, terms.Count == 0 ? 0 : width, width);
            }
            else if (terms is [{ IsMemory: true } loaded])
            {
                (nint anchor, nint offset) = locate(loaded.Source);
                AddMerging(s_load, anchor, to, offset, size, Offset(1));
            }
            else if (terms.Count == 0 || size != 0)
            {
                AddMerging(s_move, to, from, size, Offset(1));
            }
            else if (assignment.IsPick)
            {
                Add(Pick, to, from);
            }
            else
            {
                // What reads the target must come before the target is written.
                int own = Math.Max(assignment.IndexOf(assignment.Target), 0);
                (terms[0], terms[own]) = (terms[own], terms[0]);
                Compute(assignment.Target, terms);
            }
        }
    }

    /// <summary>The bytes through which all the terms do the same, of eight or four; otherwise zero.</summary>
    protected static int Common(List<Term> terms, Func<int, ulong> shape) =>
        terms.Count > 2 ? 0
        : terms[0].ActsAs(shape(sizeof(ulong))) && terms[^1].ActsAs(shape(sizeof(ulong))) ? sizeof(ulong)
        : terms[0].ActsAs(shape(sizeof(uint))) && terms[^1].ActsAs(shape(sizeof(uint))) ? sizeof(uint)
        : 0;

    /// <summary>Adds the steps for a word that is not a plain copy.</summary>
    protected abstract void Compute(int target, List<Term> terms);

    protected nint Offset(int word) => word * Cells.PerWord * cellSize;

    protected void Add(Delegate routine, params nint[] arguments) => Steps.Add(new Step(routine, arguments));

    protected void AddChangingFlags(Step step)
    {
        Steps.Add(step);
        ChangesFlags = true;
    }

    /// <summary>Adds a step whose last argument is its width, and joins it to one for the bytes just before.</summary>
    protected void AddMerging(Delegate routine, params nint[] arguments)
    {
        while (Steps.Count > 0 && ReferenceEquals(Steps[^1].Routine, routine)
            && TryMerge(routine, Steps[^1].Arguments, arguments))
        {
            arguments = Steps[^1].Arguments;
            Steps.RemoveAt(Steps.Count - 1);
        }

        Add(routine, arguments);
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

    // The general registers are left apart: they are written one by one, and a wider load would wait for that.
    private bool TryMerge(Delegate routine, nint[] earlier, nint[] later)
    {
        bool isStore = ReferenceEquals(routine, s_store), hasAnchor = isStore || ReferenceEquals(routine, s_load);
        bool isTransfer = hasAnchor || ReferenceEquals(routine, s_move);
        (int to, nint width) = (hasAnchor ? 1 : 0, later[^1]);
        bool isClear = isTransfer && earlier[^2] == 0 && later[^2] == 0;
        bool fits = earlier[^1] == width && width >= sizeof(ulong) && 2 * width <= Transfers.MaxWidth
            && (!hasAnchor || earlier[0] == later[0]) && later[to] == earlier[to] + width
            && (isClear || !isTransfer || (earlier[^2] == width && later[^2] == width));
        for (int source = to + 1; source < later.Length - (isTransfer ? 2 : 1) && !isClear; source++)
        {
            fits &= later[source] == earlier[source] + width
                && (hasAnchor || later[source] + width <= earlier[to] || later[source] >= later[to])
                && earlier[isStore || !hasAnchor ? source : to] >= Offset(Cells.MaskWords);
        }

        if (fits)
        {
            earlier[^1] = 2 * width;
            earlier[^2] *= isTransfer ? 2 : 1;
        }

        return fits;
    }
}

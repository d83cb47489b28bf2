using System.Collections;

namespace Bodkin.Contexts;

/// <summary>
/// A routine. Only its first instruction, its calls and what the tool's filter picks have slots, to save handles.
/// </summary>
internal sealed class RoutineRegion : Region
{
    // An addition to memory must wait for the previous one to the same address. So where one slot would count a whole
    // routine, its blocks are spread over spare slots.
    private const int MostSpareSlots = 15;

    private readonly List<int> _offsets;
    private readonly List<int> _pickedSlots;
    private readonly BitArray _instructions;
    private int _nextSpare;

    private RoutineRegion(
        int id, Module module, ulong offset, List<int> offsets, List<int> picked, BitArray starts, int spares)
        : base(id, module, offset, offsets.Count + spares) =>
        (_offsets, _pickedSlots, _instructions) = (offsets, picked, starts);

    /// <summary>Whether it is only a part of a function, so that a jump to its start is no tail call.</summary>
    public bool IsPart { get; private init; }

    public static bool NeedsSlot(Instruction instruction) => instruction.IsCall || instruction.IsSystemCall;

    public static RoutineRegion Create(int id, Module module, Routine routine, Func<Instruction, bool> filter)
    {
        List<int> offsets = [0], picked = [0];
        var starts = new BitArray((int)routine.Size);
        bool holdsAnother = false;
        int branches = 0;
        foreach (Instruction instruction in routine.Instructions)
        {
            if (routine.Image.FindRoutine(instruction.Address) != routine)
            {
                holdsAnother = true;
                continue;
            }

            int offset = (int)(instruction.Address - routine.Address);
            starts[offset] = true;
            branches += instruction.IsConditionalBranch ? 1 : 0;
            if (offset != 0 && filter(instruction))
            {
                picked.Add(offsets.Count);
                offsets.Add(offset);
            }
            else if (offset != 0 && NeedsSlot(instruction))
            {
                offsets.Add(offset);
            }
        }

        int spares = picked.Count == 1 ? Math.Min(branches, MostSpareSlots) : 0;
        ulong start = routine.Address - routine.Image.LoadOffset;
        return new RoutineRegion(id, module, start, offsets, picked, starts, spares)
        {
            Span = holdsAnother ? 0 : routine.Size,
            IsPart = routine.IsPart,
        };
    }

    /// <summary>
    /// Whether one of its instructions starts at an address. Programs do jump into the middle of one.
    /// </summary>
    public bool Holds(ulong address) =>
        address - Start < (ulong)_instructions.Length && _instructions[(int)(address - Start)];

    /// <summary>
    /// Takes an instruction out of this region, since the program has rewritten it into one that needs a slot.
    /// </summary>
    public void Exclude(ulong address) => _instructions[(int)(address - Start)] = false;

    public override int SlotOf(ulong address) => _offsets.BinarySearch((int)(address - Start));

    /// <summary>The nearest slot at or before an instruction that the filter picked, or else the first.</summary>
    public override int SlotFor(ulong address) =>
        _pickedSlots[Floor(_pickedSlots.BinarySearch(Floor(SlotOf(address))))];

    public override int CounterFor(int slot) =>
        _nextSpare++ % (SlotCount - _offsets.Count + 1) is > 0 and int spare ? SlotCount - spare : slot;

    public override int OwnerOf(int slot) => slot < _offsets.Count ? slot : 0;

    public override ulong AddressOf(int slot) => Start + (ulong)_offsets[OwnerOf(slot)];

    private static int Floor(int found) => found < 0 ? ~found - 1 : found;
}

using Bodkin.Taint.Model;
using Iced.Intel;

namespace Bodkin.Taint.Planning;

/// <summary>Where a batch finds the address of an access.</summary>
internal enum AddressKind
{
    /// <summary>It is a constant, whose cells never move.</summary>
    Fixed,

    /// <summary>It is worked out from the registers.</summary>
    Live,

    /// <summary>It has been saved among the thread's tags, since the instruction may overwrite its registers.</summary>
    Saved,
}

/// <summary>An access of a batch's first instruction.</summary>
/// <param name="Kind">Where its address is.</param>
/// <param name="Address">In terms of the registers where it is worked out.</param>
/// <param name="SymbolicBase">The part of its address that is only known at run time.</param>
/// <param name="Distance">The constant that is added to that.</param>
internal readonly record struct PlannedAccess(
    AddressKind Kind, Address Address, SymbolicBase SymbolicBase, long Distance);

/// <summary>The flows of consecutive instructions, of which only the first may touch memory or fault.</summary>
internal sealed class Batch
{
    /// <summary>The flows of the first instruction.</summary>
    public Flows Flows { get; set; } = null!;

    /// <summary>One for each of its accesses.</summary>
    public List<PlannedAccess> Accesses { get; } = [];

    /// <summary>What its selector tests, if that is a condition.</summary>
    public ConditionCode Condition { get; set; }

    /// <summary>
    /// Whether its code is inserted after the first instruction, whose memory is then sure to be mapped.
    /// </summary>
    public bool IsAfter { get; set; }

    /// <summary>Whether an AVX-512 mask may keep the first instruction from touching its memory.</summary>
    public bool IsMasked { get; set; }

    /// <summary>Whether the upper halves of the program's vector registers are likely to be in use.</summary>
    public bool IsAmidAvx { get; set; }

    public List<Assignment> Sequence { get; } = [];

    public bool NotesCondition => Flows.Selector.Kind == SelectorKind.Condition && !Flows.IsPlainChoice;

    /// <summary>Whether a selector or an address must be saved before the first instruction.</summary>
    public bool NeedsPreparing => Flows.Selector.Kind == SelectorKind.Register || NotesCondition
        || Accesses.Exists(access => access.Kind == AddressKind.Saved);
}

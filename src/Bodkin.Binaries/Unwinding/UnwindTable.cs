using System.Runtime.CompilerServices;
using Bodkin.Binaries.Elf;

namespace Bodkin.Binaries;

/// <summary>The integer registers in DWARF's order, and then the instruction pointer.</summary>
[InlineArray(Count)]
internal struct UnwindRegisters
{
    public const int Rbp = 6;
    public const int Rsp = 7;
    public const int Rip = 16;
    public const int Count = 17;

    private ulong first;
}

/// <summary>Reads a word of the stack that is being unwound, if it can.</summary>
internal delegate bool ReadWord(ulong address, out ulong value);

internal enum UnwindStep
{
    /// <summary>The table does not say, or what it says cannot be done.</summary>
    Unknown,

    /// <summary>The function has no caller.</summary>
    Outermost,

    Call,

    /// <summary>The function is the one that signal handlers return to.</summary>
    Signal,
}

/// <summary>Finds a function's caller by the rules in <c>.eh_frame</c>.</summary>
internal sealed class UnwindTable
{
    private readonly ReadOnlyMemory<byte> section;
    private readonly List<Fde> entries = [];
    private readonly RangeIndex index;

    /// <exception cref="InvalidDataException">The section is damaged.</exception>
    public UnwindTable(ReadOnlyMemory<byte> section, ulong address) =>
        (this.section, index) = (section, new RangeIndex(UnwindRanges.Read(section.Span, address, entries)));

    public static UnwindTable? Of(ElfFile file) => file.Find(UnwindRanges.SectionName) is { } section
        ? new UnwindTable(file.Content.Memory(section.Offset, section.Size), section.Address)
        : null;

    /// <summary>Turns a function's registers into its caller's, unless it finds none.</summary>
    /// <param name="address">The file's own address for the instruction that the function is at.</param>
    /// <param name="registers">The registers.</param>
    /// <param name="read">Reads the stack.</param>
    public UnwindStep Step(ulong address, ref UnwindRegisters registers, ReadWord read)
    {
        if (index.Find(address) is not (>= 0 and int found))
        {
            return UnwindStep.Unknown;
        }

        try
        {
            Fde entry = entries[found];
            var rules = new FrameRules(section, entry, address);
            if (!rules.HasReturnAddress)
            {
                return UnwindStep.Outermost;
            }

            registers = rules.Apply(registers, read);
            return entry.Cie.IsForSignals ? UnwindStep.Signal : UnwindStep.Call;
        }
        catch (InvalidDataException)
        {
            return UnwindStep.Unknown;
        }
    }
}

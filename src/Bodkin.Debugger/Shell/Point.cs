using Bodkin.Debugger.Target;
using Bodkin.Linux;

namespace Bodkin.Debugger.Shell;

/// <summary>What a breakpoint or tracepoint waits for.</summary>
internal enum Trigger
{
    Instruction,
    Load,
    Store,

    /// <summary>The only one that is tested after the instruction.</summary>
    StoredValue,
    Jump,
    InstructionCount,
    MemoryCount,
}

/// <summary>
/// A number that is compared with memory or a register. A negative one fits any width that holds its sign.
/// </summary>
internal readonly record struct Value(ulong Bits, bool IsNegative)
{
    /// <exception cref="ShellException">It is no number.</exception>
    public static Value Parse(string word) => word is ['-', .. string digits]
        && Words.Number(digits) is > 0 and <= 1UL << 63 and ulong size ? new(0 - size, IsNegative: true)
        : new(Words.Number(word) ?? throw new ShellException($"Invalid value {word}"), IsNegative: false);

    /// <summary>Whether the low <paramref name="size"/> bytes of a word equal this value.</summary>
    public bool IsIn(ulong word, int size)
    {
        int unused = 8 * (sizeof(ulong) - size);
        return Bits == (IsNegative ? (ulong)((long)word << unused >> unused) : word << unused >> unused);
    }

    /// <summary>Whether this value is in the part of a location that an access touches.</summary>
    /// <param name="location">The location.</param>
    /// <param name="isWhole">Whether that is a variable of a known size.</param>
    /// <param name="access">The access, which overlaps it.</param>
    /// <param name="read">Gives up to eight bytes, if they can be read.</param>
    public bool IsTouched(AddressRange location, bool isWhole, AddressRange access, Func<ulong, int, ulong?> read)
    {
        if (isWhole && location.Size <= sizeof(ulong))
        {
            return IsAt(location.Start, location.Size, read);
        }

        ulong start = Math.Max(location.Start, access.Start);
        if (start == access.Start && access.Size <= sizeof(ulong))
        {
            return IsAt(start, access.Size, read);
        }

        // Nothing says how wide the value is meant to be, so it is taken for an int if it fits one.
        ulong width = IsIn(Bits, sizeof(int)) ? sizeof(int) : (ulong)sizeof(long);
        for (; start < Math.Min(location.End, access.End); start += width)
        {
            if (IsAt(start, Math.Min(width, access.End - start), read))
            {
                return true;
            }
        }

        return false;
    }

    public override string ToString() => $"0x{Bits:x}";

    private bool IsAt(ulong address, ulong size, Func<ulong, int, ulong?> read) =>
        read(address, (int)size) is ulong word && IsIn(word, (int)size);
}

/// <summary>A breakpoint or tracepoint.</summary>
/// <param name="trigger">What it waits for.</param>
/// <param name="condition">That in words, such as <c>if store to 0x601040</c>.</param>
internal sealed class Point(Trigger trigger, string condition)
{
    public Trigger Trigger => trigger;

    public string Condition => condition;

    public Location Location { get; init; } = new([], null, "");

    /// <summary>What memory or the <see cref="Register"/> must hold, or the count that must be reached.</summary>
    public Value? Value { get; init; }

    /// <summary>The register that a breakpoint tests, or that a tracepoint logs.</summary>
    public Reg Register { get; set; }

    /// <summary>The index of the thread whose count is meant.</summary>
    public int Thread { get; init; }

    public int Id { get; set; }

    public bool IsTracepoint { get; set; }

    public bool IsEnabled { get; set; } = true;

    /// <summary>A count is reached only once.</summary>
    public bool HasTriggered { get; set; }

    /// <summary>The whole command.</summary>
    public string Text => !IsTracepoint ? $"break {Condition}"
        : Register == Reg.None ? $"trace {Condition}"
        : $"trace {Words.NameOf(Register)} {Condition}";

    public string Message => $"Triggered breakpoint #{Id}: {Text}";

    public override string ToString() => $"#{Id}:  {Text}{(IsEnabled ? "" : " (disabled)")}";
}

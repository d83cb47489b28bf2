namespace Bodkin.Taint;

/// <summary>Consecutive bytes that have tags, in the program's memory or in a register.</summary>
public readonly struct Place
{
    private Place(ProgramThread? thread, ulong start, ulong length) => (Thread, Start, Length) = (thread, start, length);

    /// <summary>How many bytes it has.</summary>
    public ulong Length { get; }

    /// <summary>Whose register it is; null for memory.</summary>
    internal ProgramThread? Thread { get; }

    /// <summary>The address, or the position in the thread's file of registers.</summary>
    internal ulong Start { get; }

    /// <summary>Bytes of memory.</summary>
    public static Place Memory(ulong address, ulong length) => new(null, address, length);

    /// <summary>A whole register of a thread that is the caller's own, or is stopped.</summary>
    public static Place Register(ProgramThread thread, Reg register) => new(thread, (ulong)register, 8);

    /// <summary>Some of its bytes. In a register the least significant comes first.</summary>
    /// <exception cref="ArgumentOutOfRangeException">They are not all within it.</exception>
    public Place Slice(ulong start, ulong length)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(start, Length);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(length, Length - start);
        return new Place(Thread, Start + start, length);
    }
}

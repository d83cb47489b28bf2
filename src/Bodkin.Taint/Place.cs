using Bodkin.Taint.Model;

namespace Bodkin.Taint;

/// <summary>Consecutive bytes that have tags, in the program's memory or in a register.</summary>
public readonly struct Place
{
    private Place(ProgramThread? thread, ulong start, ulong length) =>
        (Thread, Start, Length) = (thread, start, length);

    /// <summary>How many bytes it has.</summary>
    public ulong Length { get; }

    /// <summary>Whose register it is; null for memory.</summary>
    internal ProgramThread? Thread { get; }

    /// <summary>The address, or the position in the thread's file of registers.</summary>
    internal ulong Start { get; }

    /// <summary>Bytes of memory.</summary>
    public static Place Memory(ulong address, ulong length) => new(null, address, length);

    /// <summary>
    /// A whole register of a thread that is the caller's own, or is stopped. <see cref="Reg.X87"/> is the stack from
    /// its top down, with 16 bytes for each entry.
    /// </summary>
    /// <exception cref="ArgumentException">Registers of that kind have no tags.</exception>
    public static Place Register(ProgramThread thread, Reg register) => Of(thread, CellsOf(register));

    /// <summary>Some of its bytes. In a register the least significant comes first.</summary>
    /// <exception cref="ArgumentOutOfRangeException">They are not all within it.</exception>
    public Place Slice(ulong start, ulong length)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThan(start, Length);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(length, Length - start);
        return new Place(Thread, Start + start, length);
    }

    internal static Place Of(ProgramThread thread, Cells cells) => new(thread, (ulong)cells.Start, (ulong)cells.Length);

    internal static Cells CellsOf(Reg register) => register switch
    {
        >= Reg.Rax and <= Reg.R15 => Cells.Word(register - Reg.Rax, Cells.PerWord),
        >= Reg.Vector0 and <= Reg.Vector31 => Cells.Vector(register - Reg.Vector0).Low(SaveArea.Host.VectorSize),
        >= Reg.Mask0 and <= Reg.Mask7 => Cells.Word(Cells.MaskWords + (register - Reg.Mask0), Cells.PerWord),
        Reg.X87 => Cells.Between(Cells.X87Words, Cells.VectorWords),
        _ => throw new ArgumentException($"{register} has no tags.", nameof(register)),
    };
}

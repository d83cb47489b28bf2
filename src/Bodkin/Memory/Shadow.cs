using System.Runtime.InteropServices;
using Bodkin.Host;

namespace Bodkin.Memory;

/// <summary>
/// A cell for each byte of the program's memory. A table has the cells of each 4 GiB <i>granule</i> of addresses. They
/// are reserved as soon as the program maps anything there, and until then are scrap that all granules share, so a
/// look-up needs no test.
/// </summary>
internal sealed unsafe class Shadow
{
    public const int GranuleBits = 32;
    public const ulong GranuleSize = 1UL << GranuleBits;
    public const int MaxCellSize = 64;

    private const int Granules = ushort.MaxValue + 1;

    // Far from where Linux puts programs and libraries.
    private const ulong AreaStart = 0x2000_0000_0000;
    private const ulong AreaSize = 0x3000_0000_0000;

    // Free granules around one that has no neighbour yet.
    private const ulong Spacing = 16;

    // Below this, writing zeros is cheaper than a system call and the faults after it.
    private const ulong LeastBytesToRelease = 16 * Page.Size;

    private static ulong s_areaUsed;

    private readonly ulong _cellSize;
    private readonly ulong _scrap;
    private bool _hasWarned;

    public Shadow(int cellSize)
    {
        _cellSize = (ulong)cellSize;
        _scrap = MapAnywhere() is not 0 and var scrap ? scrap : throw EngineMemory.Exhausted();
        Table = (ulong*)EngineMemory.Map(Granules * sizeof(ulong)).Start;
        new Span<ulong>(Table, Granules).Fill(_scrap);
        All.Add(this);
    }

    /// <summary>They are all made before the program is loaded.</summary>
    public static List<Shadow> All { get; } = [];

    public ulong* Table { get; }

    private ulong GranuleBytes => GranuleSize * _cellSize;

    // An access may run over the end of a granule.
    private ulong OverhangBytes => Page.Size * _cellSize;

    /// <summary>The bytes from an address to the end of its granule.</summary>
    public static ulong Room(ulong address) => GranuleSize - (uint)address;

    public static void Zero(AddressRange cells)
    {
        var pages = new AddressRange(Page.Ceiling(cells.Start), Page.Floor(cells.End));
        if (cells.Size < LeastBytesToRelease
            || Kernel.Call(SystemCall.Madvise, pages.Start, pages.Size, (int)MemoryAdvice.DontNeed).Failed)
        {
            pages = cells with { Start = cells.End };
        }

        NativeMemory.Clear((void*)cells.Start, (nuint)(pages.Start - cells.Start));
        NativeMemory.Clear((void*)pages.End, (nuint)(cells.End - pages.End));
    }

    /// <summary>Gives a range cells of its own.</summary>
    public void Cover(AddressRange range)
    {
        for (ulong address = range.Start; address < range.End; address += Room(address))
        {
            var granule = (ushort)(address >> GranuleBits);
            if (Table[granule] == _scrap)
            {
                Table[granule] = Reserve(granule);
            }
        }
    }

    /// <summary>Zeroes the cells of whole pages, and gives their memory back.</summary>
    public void Release(AddressRange pages)
    {
        for (ulong address = pages.Start; address < pages.End; address += Room(address))
        {
            if (Table[(ushort)(address >> GranuleBits)] != _scrap)
            {
                ulong size = Math.Min(pages.End - address, Room(address)) * _cellSize;
                Kernel.Call(SystemCall.Madvise, CellAt(address), size, (int)MemoryAdvice.DontNeed);
            }
        }
    }

    /// <summary>Copies the cells of whole pages to cleared ones. Those that are zero stay free of cost.</summary>
    public void CopyPages(AddressRange from, ulong to)
    {
        for (ulong offset = 0; offset < from.Size; offset += Page.Size)
        {
            var cells = new Span<byte>((void*)CellAt(from.Start + offset), (int)(Page.Size * _cellSize));
            if (cells.ContainsAnyExcept((byte)0))
            {
                cells.CopyTo(new Span<byte>((void*)CellAt(to + offset), cells.Length));
            }
        }
    }

    private ulong CellAt(ulong address) => Table[(ushort)(address >> GranuleBits)] + ((uint)address * _cellSize);

    // Next to a neighbour, the overhang of the lower granule is the start of the upper one.
    private ulong Reserve(ushort granule)
    {
        (ulong below, ulong above) = (Table[(ushort)(granule - 1)], Table[(ushort)(granule + 1)]);
        ulong start = below != _scrap ? below + GranuleBytes : above - GranuleBytes;
        ulong from = start + (below != _scrap ? OverhangBytes : 0);
        ulong to = start + GranuleBytes + (above == start + GranuleBytes ? 0 : OverhangBytes);
        if ((below != _scrap || above != _scrap)
            && !Kernel.Map(from, to - from, Protection.ReadWrite, MapOptions.Lazy | MapOptions.FixedNoReplace).Failed)
        {
            return start;
        }

        start = MapAnywhere();
        if (start == 0 && !_hasWarned)
        {
            _hasWarned = true;
            Failure.Say("warning: out of address space for shadow memory; the results may be wrong");
        }

        return start == 0 ? _scrap : start;
    }

    private ulong MapAnywhere()
    {
        ulong hint = AreaStart + ((s_areaUsed + (Spacing / 2 * GranuleBytes)) % AreaSize);
        s_areaUsed += Spacing * GranuleBytes;
        Result mapped = Kernel.Map(hint, GranuleBytes + OverhangBytes, Protection.ReadWrite, MapOptions.Lazy);
        return mapped.Failed ? 0 : mapped.Address;
    }
}

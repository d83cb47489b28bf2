using System.Runtime.InteropServices;
using Bodkin.Host;

namespace Bodkin.Memory;

/// <summary>
/// A cell for each byte of the program's memory. A table points to the cells of each 4 GiB <i>granule</i> of addresses.
/// They are reserved as soon as the program maps anything there. Until then the table points to fallback cells that all
/// such granules share, so a lookup needs no test.
/// </summary>
internal sealed class Shadow
{
    public const int GranuleBits = 32;
    public const ulong GranuleSize = 1UL << GranuleBits;
    public const int MaxCellSize = 64;

    private const int Granules = ushort.MaxValue + 1;

    // Far from where Linux puts programs and libraries.
    private const ulong AreaStart = 0x2000_0000_0000;
    private const ulong AreaSize = 0x3000_0000_0000;

    // The room, in granules, that is left around an isolated granule for later neighbours.
    private const ulong Spacing = 16;

    // Below this, writing zeros is cheaper than a system call and the faults after it.
    private const ulong LeastBytesToRelease = 16 * Page.Size;

    // A table this low needs no base register. Three fit below where programs load.
    private const ulong LowStart = 0x7_0000;
    private const ulong LowEnd = 0x20_0000;

    // One more page holds the entry before the first, which serves the kernel's page of virtual system calls.
    private const ulong TableSize = Page.Size + (Granules * sizeof(ulong));

    private static readonly List<AddressRange> s_tables = [];
    private static ulong s_areaUsed;

    private readonly ulong _cellSize;
    private readonly ulong _fallback;
    private ulong _distances;
    private bool _hasWarned;

    public Shadow(int cellSize)
    {
        _cellSize = (ulong)cellSize;
        _fallback = MapAnywhere() is not 0 and var cells ? cells : throw EngineMemory.Exhausted();
        TableAddress = MapTable();
        Table.Fill(_fallback);
        All.Add(this);
    }

    /// <summary>Every shadow. All are made before the program is loaded.</summary>
    public static List<Shadow> All { get; } = [];

    public ulong TableAddress { get; }

    /// <summary>
    /// A second table, for generated code. Each entry is the granule's cells less its first address times the cell
    /// size, so that a whole address can index it. This needs the engine's lock.
    /// </summary>
    public ulong DistancesAddress
    {
        get
        {
            if (_distances == 0)
            {
                _distances = MapTable();
                for (int granule = -1; granule < Granules; granule++)
                {
                    NoteDistance(granule);
                }
            }

            return _distances;
        }
    }

    private unsafe Span<ulong> Table => new((void*)TableAddress, Granules);

    private ulong GranuleBytes => GranuleSize * _cellSize;

    // An access may run over either end of the granule in which it was looked up.
    private ulong OverhangBytes => Page.Size * _cellSize;

    public static Shadow WithTable(ulong address) => All.Find(shadow => shadow.TableAddress == address)!;

    /// <summary>Gives up all tables and cells, for good.</summary>
    public static void UnmapAll(MemoryMap program)
    {
        s_tables.ForEach(table => Kernel.Unmap(table));
        program.Gaps(AddressRange.At(AreaStart, Math.Min(s_areaUsed, AreaSize))).ForEach(gap => Kernel.Unmap(gap));
    }

    /// <summary>The bytes from an address to the end of its granule.</summary>
    public static ulong Room(ulong address) => GranuleSize - (uint)address;

    public static unsafe void Zero(AddressRange cells)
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

    /// <summary>Reserves cells for a range, and for the page on either side of it.</summary>
    public void Cover(AddressRange range)
    {
        ulong end = range.IsEmpty ? 0 : range.End + Page.Size;
        for (ulong address = Math.Max(range.Start, Page.Size) - Page.Size; address < end; address += Room(address))
        {
            var granule = (ushort)(address >> GranuleBits);
            if (Table[granule] == _fallback)
            {
                Table[granule] = Reserve(granule);
                NoteDistance(granule);
            }
        }
    }

    /// <summary>Zeroes the cells of whole pages, and gives their memory back.</summary>
    public void Release(AddressRange pages)
    {
        for (ulong address = pages.Start; address < pages.End; address += Room(address))
        {
            if (IsCovered(address))
            {
                ulong size = Math.Min(pages.End - address, Room(address)) * _cellSize;
                Kernel.Call(SystemCall.Madvise, CellAt(address), size, (int)MemoryAdvice.DontNeed);
            }
        }
    }

    /// <summary>The parts of some pages whose cells have been touched, in order.</summary>
    public IEnumerable<AddressRange> Touched(AddressRange pages, PageTable table)
    {
        for (ulong address = pages.Start; address < pages.End; address += Room(address))
        {
            ulong first = CellAt(address), size = Math.Min(pages.End - address, Room(address)) * _cellSize;
            foreach (AddressRange cells in IsCovered(address) ? table.InUse(AddressRange.At(first, size)) : [])
            {
                yield return new AddressRange(
                    address + ((cells.Start - first) / _cellSize),
                    address + ((cells.End - first + _cellSize - 1) / _cellSize));
            }
        }
    }

    /// <summary>Copies the cells of whole pages to cleared ones. All-zero pages are skipped, to save memory.</summary>
    public unsafe void CopyPages(AddressRange from, ulong to)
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

    private static ulong MapTable()
    {
        ulong low = LowStart + ((ulong)s_tables.Count * TableSize);
        s_tables.Add(low + TableSize <= LowEnd
            && !Kernel.Map(low, TableSize, Protection.ReadWrite, MapOptions.Lazy | MapOptions.FixedNoReplace).Failed
            ? AddressRange.At(low, TableSize)
            : EngineMemory.Map(TableSize));
        return s_tables[^1].Start + Page.Size;
    }

    private unsafe void NoteDistance(int granule)
    {
        if (_distances != 0)
        {
            ((ulong*)_distances)[granule] = Table[(ushort)granule] - ((ulong)granule * GranuleBytes);
        }
    }

    private bool IsCovered(ulong address) => Table[(ushort)(address >> GranuleBits)] != _fallback;

    private ulong CellAt(ulong address) => Table[(ushort)(address >> GranuleBits)] + ((uint)address * _cellSize);

    // Places the cells next to a neighbour's if it can, so that an access across the boundary finds the right ones.
    private ulong Reserve(ushort granule)
    {
        (ulong below, ulong above) = (Table[(ushort)(granule - 1)], Table[(ushort)(granule + 1)]);
        ulong start = below != _fallback ? below + GranuleBytes : above - GranuleBytes;
        ulong from = below != _fallback ? start + OverhangBytes : start - OverhangBytes;
        ulong to = above == start + GranuleBytes ? above - OverhangBytes : start + GranuleBytes + OverhangBytes;
        if ((below != _fallback || above != _fallback)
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

        return start == 0 ? _fallback : start;
    }

    private ulong MapAnywhere()
    {
        ulong hint = AreaStart + ((s_areaUsed + (Spacing / 2 * GranuleBytes)) % AreaSize);
        s_areaUsed += Spacing * GranuleBytes;
        Result mapped = Kernel.Map(hint, GranuleBytes + (2 * OverhangBytes), Protection.ReadWrite, MapOptions.Lazy);
        return mapped.Failed ? 0 : mapped.Address + OverhangBytes;
    }
}

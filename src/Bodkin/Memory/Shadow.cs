using System.Runtime.InteropServices;
using Bodkin.Host;

namespace Bodkin.Memory;

/// <summary>
/// A cell for each byte of the program's memory. A table has the cells of each 4 GiB <i>granule</i> of addresses. They
/// are reserved as soon as the program maps anything there, and until then are scrap that all granules share, so a
/// look-up needs no test.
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
        TableAddress = MapTable();
        Table.Fill(_scrap);
        All.Add(this);
    }

    /// <summary>They are all made before the program is loaded.</summary>
    public static List<Shadow> All { get; } = [];

    public ulong TableAddress { get; }

    private unsafe Span<ulong> Table => new((void*)TableAddress, Granules);

    private ulong GranuleBytes => GranuleSize * _cellSize;

    // An access may run over the end of a granule.
    private ulong OverhangBytes => Page.Size * _cellSize;

    public static Shadow WithTable(ulong address) => All.Find(shadow => shadow.TableAddress == address)!;

    /// <summary>Gives up all tables and cells, for good.</summary>
    public static void UnmapAll(MemoryMap program)
    {
        All.ForEach(shadow => Kernel.Unmap(AddressRange.At(shadow.TableAddress, Granules * sizeof(ulong))));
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

    /// <summary>Copies the cells of whole pages to cleared ones. Those that are zero stay free of cost.</summary>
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

    // Low enough, a table needs no register for its address. There is room for two below where programs load.
    private static ulong MapTable()
    {
        const ulong Size = Granules * sizeof(ulong), LowStart = 0x10_0000, LowEnd = 0x20_0000;
        ulong low = LowStart + ((ulong)All.Count * Size);
        return low < LowEnd
            && !Kernel.Map(low, Size, Protection.ReadWrite, MapOptions.Lazy | MapOptions.FixedNoReplace).Failed
            ? low
            : EngineMemory.Map(Size).Start;
    }

    private bool IsCovered(ulong address) => Table[(ushort)(address >> GranuleBits)] != _scrap;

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

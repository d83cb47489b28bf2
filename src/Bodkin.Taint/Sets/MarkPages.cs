using System.Collections;
using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Bodkin.Taint.Sets;

/// <summary>
/// Numbers the bytes of the sources, a page at a time. Within a page consecutive bytes have consecutive marks, and a
/// byte has the same mark however often it is read.
/// </summary>
internal sealed class MarkPages(Action<string> fail)
{
    public const int PageSize = 1 << PageBits;
    public const int MaxPages = (int)(Tag.FirstTree >> PageBits);

    private const int PageBits = 12;

    private readonly Dictionary<ulong, int> _pages = [];
    private readonly Stack<int> _free = [];

    // The key of each page's first byte. The first page is not used, since zero is no mark.
    private readonly List<ulong> _starts = [default];

    public Keys Keys { get; } = new(fail);

    public int Count => _pages.Count;

    public static int PageOf(uint mark) => (int)(mark >> PageBits);

    /// <summary>How many pages there may be before the unused ones are looked for again.</summary>
    public static int NextBudget(int live, long cellsScanned, int least) =>
        live + (int)Math.Min(Math.Max(least, Math.Max(live, cellsScanned / PageSize)), (MaxPages - live) / 2);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public ulong KeyOf(uint mark) => _starts[PageOf(mark)] + (mark % PageSize);

    public SourceByte SourceByteOf(uint mark) => Keys.SourceByteOf(KeyOf(mark));

    public void Fill(Span<uint> cells, SourceByte first)
    {
        for (int done = 0, length; done < cells.Length; done += length)
        {
            int within = (int)((first.Offset + done) % PageSize);
            length = Math.Min(cells.Length - done, PageSize - within);
            CountUp(cells.Slice(done, length), (uint)((Find(first.Plus(done - within)) * PageSize) + within));
        }
    }

    /// <summary>How many of the leading cells have the marks of consecutive bytes. The first must be a mark.</summary>
    public int SequenceLength(ReadOnlySpan<uint> cells)
    {
        (SourceByte first, int length) = (SourceByteOf(cells[0]), 0);
        while (length < cells.Length && Tag.IsMark(cells[length]) && SourceByteOf(cells[length]) == first.Plus(length))
        {
            int room = Math.Min(cells.Length - length, PageSize - (int)(cells[length] % PageSize));
            length += Counted(cells.Slice(length, room));
        }

        return length;
    }

    /// <summary>Frees the pages that are not marked as used. The lowest of them is reused first.</summary>
    public void KeepOnly(BitArray used)
    {
        _pages.Clear();
        _free.Clear();
        for (int page = _starts.Count - 1; page > 0; page--)
        {
            if (used[page])
            {
                _pages.Add(_starts[page], page);
            }
            else
            {
                _free.Push(page);
            }
        }
    }

    private static void CountUp(Span<uint> cells, uint first)
    {
        int i = 0;
        for (; i + Vector<uint>.Count <= cells.Length; i += Vector<uint>.Count)
        {
            Vector.CreateSequence(first + (uint)i, 1u).CopyTo(cells[i..]);
        }

        for (; i < cells.Length; i++)
        {
            cells[i] = first + (uint)i;
        }
    }

    private static int Counted(ReadOnlySpan<uint> cells)
    {
        int i = 0;
        while (i + Vector<uint>.Count <= cells.Length
            && new Vector<uint>(cells[i..]) == Vector.CreateSequence(cells[0] + (uint)i, 1u))
        {
            i += Vector<uint>.Count;
        }

        while (i < cells.Length && cells[i] == cells[0] + i)
        {
            i++;
        }

        return i;
    }

    private int Find(SourceByte position)
    {
        ulong start = Keys.Of(position);
        ref int page = ref CollectionsMarshal.GetValueRefOrAddDefault(_pages, start, out bool exists);
        if (exists)
        {
            return page;
        }

        if (!_free.TryPop(out page))
        {
            page = _starts.Count;
            _starts.Add(default);
        }

        if (page == MaxPages)
        {
            fail("the program's memory has marks from more than 2 GiB of its sources at once");
        }

        _starts[page] = start;
        return page;
    }
}

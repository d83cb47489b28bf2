using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace Bodkin.Memory;

/// <summary>Asks the kernel which pages have ever been touched. If it will not say, all may have been.</summary>
internal sealed class PageTable : IDisposable
{
    private const ulong PresentOrSwapped = 3UL << 62;

    private readonly ulong[] _entries = new ulong[8192];
    private readonly SafeFileHandle? _file;

    public PageTable()
    {
        try
        {
            _file = File.OpenHandle("/proc/thread-self/pagemap");
        }
        catch (Exception problem) when (problem is IOException or UnauthorizedAccessException)
        {
            _file = null;
        }
    }

    /// <summary>The runs of touched pages within a range of whole pages.</summary>
    public IEnumerable<AddressRange> InUse(AddressRange pages)
    {
        ulong start = pages.Start, address = start;
        while (address < pages.End && Read(pages with { Start = address }) is > 0 and int count)
        {
            for (int i = 0; i < count; i++, address += Page.Size)
            {
                if ((_entries[i] & PresentOrSwapped) == 0)
                {
                    if (start < address)
                    {
                        yield return new AddressRange(start, address);
                    }

                    start = address + Page.Size;
                }
            }
        }

        if (start < pages.End)
        {
            yield return pages with { Start = start };
        }
    }

    public void Dispose() => _file?.Dispose();

    private int Read(AddressRange pages)
    {
        Span<ulong> entries = _entries.AsSpan(0, (int)Math.Min(pages.Size / Page.Size, (ulong)_entries.Length));
        long position = (long)(pages.Start / Page.Size * sizeof(ulong));
        return _file is null ? 0 : RandomAccess.Read(_file, MemoryMarshal.AsBytes(entries), position) / sizeof(ulong);
    }
}

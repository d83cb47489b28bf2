using System.Globalization;
using Bodkin.Linux;

namespace Bodkin.Debugger.Target;

/// <summary>The program's memory, without that of Bodkin and the tool, which share its process.</summary>
internal static class TargetMemory
{
    /// <summary>As many of some bytes as can be read.</summary>
    public static byte[] Read(ulong address, int length)
    {
        ulong mapped = 0;
        while (mapped < (ulong)length && ProgramMemory.IsMapped(address + mapped))
        {
            mapped += Page.Size - ((address + mapped) % Page.Size);
        }

        byte[] bytes = new byte[Math.Min(mapped, (ulong)length)];
        return bytes[..ProgramMemory.Read(address, bytes)];
    }

    /// <summary>Takes the mappings of others out of the text of <c>/proc/PID/maps</c> or <c>smaps</c>.</summary>
    public static IEnumerable<string> FilterMaps(IEnumerable<string> lines)
    {
        bool isKept = false;
        foreach (string line in lines)
        {
            // The lines that follow a mapping's in smaps are about that mapping.
            if (ulong.TryParse(line.Split('-')[0], NumberStyles.AllowHexSpecifier, null, out ulong start))
            {
                isKept = ProgramMemory.IsMapped(start) || line.Contains(" [v", StringComparison.Ordinal);
            }

            if (isKept)
            {
                yield return line;
            }
        }
    }

    /// <summary>The mapping that holds an address, or else the gap from there on, which has no permissions.</summary>
    public static (AddressRange Range, string Permissions, string Path) FindMapping(ulong address)
    {
        foreach (string line in FilterMaps(File.ReadAllLines(Mapping.OwnList)))
        {
            if (Mapping.Parse(OsString.FromText(line)) is { Range: var (start, end) } mapping && address < end)
            {
                string permissions = Letter(Protection.Read, "r") + Letter(Protection.Write, "w")
                    + Letter(Protection.Execute, "x");
                return address < start
                    ? (new AddressRange(address, start), "", "")
                    : (new AddressRange(start, end), permissions, mapping.Name.Text);

                string Letter(Protection right, string letter) => mapping.Protection.HasFlag(right) ? letter : "";
            }
        }

        return (new AddressRange(address, ulong.MaxValue), "", "");
    }

    /// <summary>Where a thread's copy of a thread-local variable is, by the GNU C library's tables.</summary>
    /// <param name="tool">The tool.</param>
    /// <param name="thread">The thread.</param>
    /// <param name="linkMap">
    /// The dynamic loader's record of the variable's image, or zero if there is no loader.
    /// </param>
    /// <param name="offset">Its offset among that image's variables.</param>
    public static ulong? FindThreadLocal(Tool tool, DebugThread thread, ulong linkMap, ulong offset)
    {
        // The vector's entries are two words each, and the one before the first has their count.
        const ulong EntrySize = 2 * sizeof(ulong), VectorInControlBlock = sizeof(ulong);
        ulong module = 1;
        return (linkMap == 0 || (OffsetOfModuleNumber(tool) is uint field
                && ProgramMemory.TryRead(linkMap + field, out module)))
            && ProgramMemory.TryRead(thread.Context[Reg.FsBase] + VectorInControlBlock, out ulong vector)
            && ProgramMemory.TryRead(vector - EntrySize, out ulong count) && module - 1 < count
            && ProgramMemory.TryRead(vector + (module * EntrySize), out ulong block)
            && block is not (0 or ulong.MaxValue)
                ? block + offset
                : null;
    }

    // The library describes some of its fields for debuggers, in three words: bits, count and offset.
    private static uint? OffsetOfModuleNumber(Tool tool) =>
        tool.Images.Select(image => image.FindSymbol("_thread_db_link_map_l_tls_modid")).OfType<Symbol>()
            .FirstOrDefault() is Symbol description
        && ProgramMemory.TryRead(description.Address + (2 * sizeof(uint)), out uint offset)
            ? offset
            : null;
}

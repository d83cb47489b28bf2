using System.Runtime;
using Bodkin.Binaries;
using Bodkin.Binaries.Elf;

namespace Bodkin.Host;

/// <summary>
/// Relocates the executable in the C library's place. It is linked for <see cref="LinkAddress"/>, and there its 130,000
/// pointers are right already: rewriting them would copy 600 pages at every start. It can still run anywhere else, as
/// it must inside another process. All of this is <see cref="Bare"/>, and may not even read a pointer from its data.
/// </summary>
internal static unsafe class SelfRelocation
{
    /// <summary>
    /// Between where programs load and the engine's memory. <c>Bodkin.props</c> tells the linker the same.
    /// </summary>
    public const ulong LinkAddress = 0x5658_0000_0000;

    [RuntimeExport("__wrap__dl_relocate_static_pie")]
    private static void Run()
    {
        var header = (ElfHeader*)Page.Floor(Bootstrap.ProgramHeaders);
        ulong bias = (ulong)header - LinkAddress;
        var segment = (ElfSegment*)Bootstrap.ProgramHeaders;
        while (segment->Type != SegmentType.Dynamic)
        {
            segment++;
        }

        var tags = (DynamicEntry*)(bias + segment->Address);
        *Bare.MainProgramsBias() = bias;
        Apply(bias, tags, DynamicTag.Relocations, DynamicTag.RelocationsSize, Find(tags, DynamicTag.RelativeCount));
        Apply(bias, tags, DynamicTag.PltRelocations, DynamicTag.PltRelocationsSize, leadingRelative: 0);
    }

    private static void Apply(ulong bias, DynamicEntry* tags, DynamicTag table, DynamicTag size, ulong leadingRelative)
    {
        var first = (ElfRelocation*)(bias + Find(tags, table));
        var end = (ElfRelocation*)((byte*)first + Find(tags, size));
        for (ElfRelocation* next = first + (bias == 0 ? leadingRelative : 0); next < end; next++)
        {
            if (next->Type == RelocationType.Relative)
            {
                *(ulong*)(bias + next->Address) = bias + next->Addend;
            }
            else if (next->Type == RelocationType.IndirectRelative)
            {
                *(ulong*)(bias + next->Address) = ((delegate*<ulong>)(bias + next->Addend))();
            }
        }
    }

    private static ulong Find(DynamicEntry* entry, DynamicTag tag)
    {
        while (entry->Tag != tag && entry->Tag != DynamicTag.End)
        {
            entry++;
        }

        return entry->Value;
    }
}

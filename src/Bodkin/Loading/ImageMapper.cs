using Bodkin.Binaries;
using Bodkin.Host;
using Bodkin.Machine;
using Bodkin.Memory;

namespace Bodkin.Loading;

/// <summary>Maps an ELF file's segments as the kernel does.</summary>
internal static class ImageMapper
{
    /// <summary>Returns what was added to the file's addresses.</summary>
    /// <param name="file">The file.</param>
    /// <param name="hint">Where a position-independent file should go, or zero for among the libraries.</param>
    /// <param name="map">Gets the new regions.</param>
    public static ulong Map(ElfFile file, ulong hint, MemoryMap map)
    {
        ElfProgram program = file.Program;
        AddressRange span = new AddressRange(program.LowAddress, program.HighAddress).WholePages;

        // A program that is itself built on Bodkin wants the engine's place, but can do without it.
        bool isFixed = program.Header.Type == ElfType.Executable && span.Start != SelfRelocation.LinkAddress;

        ulong size = span.Size + (isFixed ? 0 : program.Alignment - Page.Size);
        MapOptions placement = isFixed ? MapOptions.FixedNoReplace : default;
        Result mapped = Kernel.Map(isFixed ? span.Start : hint, size, Protection.None, MapOptions.Lazy | placement);
        var reserved = AddressRange.At(Check(mapped), size);
        ulong bias = isFixed ? 0 : (reserved.Start - span.Start + program.Alignment - 1) & ~(program.Alignment - 1);

        foreach (ElfSegment segment in program.Segments)
        {
            MapSegment(file, segment, bias, map);
        }

        for (AddressRange gap = map.FirstGap(reserved);
            !gap.IsEmpty;
            gap = map.FirstGap(reserved with { Start = gap.End }))
        {
            Kernel.Unmap(gap);
        }

        return bias;
    }

    /// <summary>Makes the vDSO, which the kernel has mapped already, part of the program.</summary>
    public static void AdoptVdso(MemoryMap map)
    {
        ulong start = Invocation.Find(AuxiliaryType.Vdso);
        if (start != 0)
        {
            var vdso = new ElfProgram((offset, buffer) => GuestMemory.Read(start + offset, buffer), ulong.MaxValue);
            AddressRange pages = AddressRange.At(start, vdso.HighAddress - vdso.LowAddress).WholePages;
            map.Add(new Region(pages, Protection.Read | Protection.Execute));
        }
    }

    public static Protection ProtectionOf(in ElfSegment segment) =>
        (segment.Access.HasFlag(SegmentAccess.Read) ? Protection.Read : 0)
        | (segment.Access.HasFlag(SegmentAccess.Write) ? Protection.Write : 0)
        | (segment.Access.HasFlag(SegmentAccess.Execute) ? Protection.Execute | Protection.Read : 0);

    private static void MapSegment(ElfFile file, in ElfSegment segment, ulong bias, MemoryMap map)
    {
        Protection protection = ProtectionOf(segment);
        var stored = AddressRange.At(bias + segment.Address, segment.FileSize);
        AddressRange zeroed = AddressRange.At(stored.Start, segment.MemorySize).WholePages;

        if (!stored.IsEmpty)
        {
            AddressRange pages = stored.WholePages;
            const MapOptions Options = MapOptions.Private | MapOptions.Fixed;
            ulong fileOffset = Page.Floor(segment.Offset);
            Check(Kernel.Map(pages.Start, pages.Size, protection, Options, file.Descriptor, fileOffset));
            map.Add(new Region(pages, protection, File: file.Status.Id));
            zeroed = zeroed with { Start = pages.End };

            // The file's last page goes on past the segment, where there should be zeros.
            if (segment.MemorySize > segment.FileSize && protection.HasFlag(Protection.Write))
            {
                GuestMemory.TryWriteBytes(stored.End, new byte[pages.End - stored.End]);
            }
        }

        if (!zeroed.IsEmpty)
        {
            protection |= Protection.ReadWrite;
            Check(Kernel.Map(
                zeroed.Start, zeroed.Size, protection, MapOptions.Private | MapOptions.Anonymous | MapOptions.Fixed));
            map.Add(new Region(zeroed, protection));
        }
    }

    private static ulong Check(Result mapped) => !mapped.Failed ? mapped.Address
        : throw new FailureException(
            $"cannot map the program into memory: {mapped.Message}", FailureStatus.CannotExecute);
}

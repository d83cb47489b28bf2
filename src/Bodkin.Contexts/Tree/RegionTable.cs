namespace Bodkin.Contexts;

/// <summary>Instructions of a block that one slot stands for.</summary>
internal readonly record struct InstructionRun(Region Region, uint Slot, int First, int Count);

/// <summary>Gives each address of code its region.</summary>
/// <param name="findImage">The image that holds an address now.</param>
/// <param name="filter">Picks the instructions that the tool wants handles for.</param>
internal sealed class RegionTable(Func<ulong, Image?> findImage, Func<Instruction, bool> filter)
{
    private readonly Dictionary<Image, Module> _modules = [];
    private readonly Dictionary<(Module? Module, ulong Offset, bool IsChunk), Region> _regions = [];
    private readonly Dictionary<int, Marker> _signals = [];
    private RoutineRegion? _latest;
    private int _lastId;

    public bool HasCodeOutsideImages { get; private set; }

    public Region Of(ulong address) => RoutineAt(address) is { } region && region.Holds(address)
        ? region
        : ChunkAt(address);

    /// <summary>The region of an instruction that is being translated, and may differ from that in the file.</summary>
    public Region Of(Instruction instruction)
    {
        ulong address = instruction.Address;
        Region region = Of(address);
        if (region is RoutineRegion known && known.SlotOf(address) < 0
            && (RoutineRegion.NeedsSlot(instruction) || filter(instruction)))
        {
            known.Exclude(address);
            return ChunkAt(address);
        }

        return region;
    }

    /// <summary>Cuts a block before each instruction that the filter picks, and where another region starts.</summary>
    public List<InstructionRun> Split(Block block)
    {
        List<InstructionRun> runs = [];
        for (int i = 0; i < block.InstructionCount; i++)
        {
            Instruction instruction = block.Instructions[i];
            Region region = Of(instruction.Address);
            if (runs is [.., var last] && last.Region == region && !filter(instruction))
            {
                runs[^1] = last with { Count = last.Count + 1 };
            }
            else
            {
                int counter = region.CounterFor(region.SlotFor(instruction.Address));
                runs.Add(new InstructionRun(region, (uint)counter, i, Count: 1));
            }
        }

        return runs;
    }

    /// <summary>
    /// Whether an address is in a region. Unlike <see cref="Of(ulong)"/>, it usually need not decode a routine that may
    /// never run.
    /// </summary>
    public bool IsIn(ulong address, Region region) => region is RoutineRegion routine
        ? routine.Holds(address)
        : address - region.Start < Chunk.Size && Of(address) == region;

    /// <summary>Whether an address lies within a routine, but is not the start of one of its instructions.</summary>
    public bool IsMidInstruction(ulong address) => RoutineAt(address)?.Holds(address) == false;

    public Region ChunkAt(ulong address)
    {
        Module? module = findImage(address) is { } image ? ModuleOf(image) : null;
        HasCodeOutsideImages |= module is null;
        ulong offset = (address - (module?.Image.LoadOffset ?? 0)) / Chunk.Size * Chunk.Size;
        return _regions.GetValueOrDefault((module, offset, true))
            ?? (_regions[(module, offset, true)] =
                new Chunk(++_lastId, module, offset) { Span = module is null ? Chunk.Size : 0UL });
    }

    public Marker SignalMarker(int number) =>
        _signals.GetValueOrDefault(number) ?? (_signals[number] = NewMarker(MarkerKind.Signal, number));

    public Marker NewMarker(MarkerKind kind, int number = 0, int slotCount = 1) =>
        new(++_lastId, kind, number, slotCount);

    private RoutineRegion? RoutineAt(ulong address)
    {
        // Consecutive questions are usually about the same routine.
        if (_latest?.Holds(address) == true && findImage(address) == _latest.Module!.Image)
        {
            return _latest;
        }

        if (findImage(address)?.FindRoutine(address) is not { Size: <= Region.MostSlots } routine)
        {
            return null;
        }

        Module module = ModuleOf(routine.Image);
        var key = (module, routine.Address - routine.Image.LoadOffset, false);
        return _latest = (RoutineRegion)(_regions.GetValueOrDefault(key)
            ?? (_regions[key] = RoutineRegion.Create(++_lastId, module, routine, filter)));
    }

    private Module ModuleOf(Image image)
    {
        if (!_modules.TryGetValue(image, out Module? module))
        {
            Image? earlier = _modules.Keys.FirstOrDefault(other => other.Path == image.Path && other.BuildId != ""
                && other.BuildId == image.BuildId && findImage(other.LowAddress) != other);
            module = earlier is not null && _modules.Remove(earlier, out Module? unloaded) ? unloaded : new(image);
            (_modules[image], module.Image) = (module, image);
        }

        return module;
    }
}

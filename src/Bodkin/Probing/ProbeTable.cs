using Bodkin.Calls;
using Bodkin.Host;
using Bodkin.Tooling;

namespace Bodkin.Probing;

/// <summary>The probes at routines' entries. This needs the engine's lock.</summary>
internal sealed class ProbeTable(ImageTable images)
{
    private readonly Dictionary<Image, ImageCode> _code = [];
    private readonly Dictionary<ulong, (Patch? Patch, string? Obstacle)> _entries = [];

    public StubWriter Stubs { get; } = new();

    public ImageCode CodeOf(Image image) => _code.GetValueOrDefault(image) ?? (_code[image] = new ImageCode(image));

    /// <summary>Why the routine that starts at an address cannot be probed, if so.</summary>
    public string? ObstacleAt(ulong address) => EntryAt(address).Obstacle;

    /// <summary>Makes a routine, which has no obstacle, start with the calls of some plans and no others.</summary>
    public void Insert(ulong address, IEnumerable<CallPlan> plans)
    {
        Patch patch = EntryAt(address).Patch!;
        Apply(patch, Stubs.WriteEntry(patch, plans));
    }

    public static void Apply(Patch patch, ulong stub)
    {
        if (!patch.TryApply(stub))
        {
            throw new FailureException($"the system does not let Bodkin patch the code at 0x{patch.Range.Start:x}");
        }
    }

    public void Forget(AddressRange range)
    {
        Array.ForEach([.. _code.Keys.Where(image => range.Contains(image.LowAddress))], image => _code.Remove(image));
        Array.ForEach([.. _entries.Keys.Where(range.Contains)], address => _entries.Remove(address));
    }

    private (Patch? Patch, string? Obstacle) EntryAt(ulong address)
    {
        if (!_entries.TryGetValue(address, out (Patch? Patch, string? Obstacle) entry))
        {
            entry.Obstacle = images.Find(address)?.FindRoutine(address) is Routine routine && routine.Address == address
                ? CodeOf(routine.Image).TryPatchEntry(routine, out entry.Patch)
                : "no routine starts there";
            _entries[address] = entry;
        }

        return entry;
    }
}

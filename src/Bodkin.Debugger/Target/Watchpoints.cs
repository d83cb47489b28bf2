using Bodkin.Linux;

namespace Bodkin.Debugger.Target;

internal readonly record struct Watchpoint(AddressRange Range, bool SeesLoads, bool SeesStores);

/// <summary>The debugger's watchpoints. There is no limit on their number or size.</summary>
internal sealed class Watchpoints : IWatcher
{
    private readonly AccessFilter _loads;
    private readonly AccessFilter _stores;
    private volatile Watchpoint[] _active = [];

    /// <param name="stacks">Makes the filters.</param>
    /// <param name="hit">
    /// Called before the instruction, with the first of the watchpoint's bytes that it touches.
    /// </param>
    public Watchpoints(StackGuard stacks, Action<Context, Watchpoint, ulong> hit)
    {
        _loads = stacks.AddFilter(isForStores: false, (context, access) => Examine(context, access, isStore: false));
        _stores = stacks.AddFilter(isForStores: true, (context, access) => Examine(context, access, isStore: true));

        void Examine(Context context, AddressRange access, bool isStore)
        {
            foreach (Watchpoint watchpoint in _active)
            {
                if ((isStore ? watchpoint.SeesStores : watchpoint.SeesLoads) && watchpoint.Range.Overlaps(access))
                {
                    hit(context, watchpoint, Math.Max(access.Start, watchpoint.Range.Start));
                    return;
                }
            }
        }
    }

    public bool IsActive => _active.Length > 0;

    /// <summary>Changes take effect at <see cref="ApplyChanges"/>.</summary>
    public HashSet<Watchpoint> Wanted { get; } = [];

    public bool Contains(Watchpoint watchpoint) => _active.Contains(watchpoint);

    /// <summary>Returns whether the code must be instrumented anew.</summary>
    public bool ApplyChanges()
    {
        if (Wanted.SetEquals(_active))
        {
            return false;
        }

        _active = [.. Wanted];
        _loads.Watch(Wanted.Where(watchpoint => watchpoint.SeesLoads).Select(watchpoint => watchpoint.Range));
        _stores.Watch(Wanted.Where(watchpoint => watchpoint.SeesStores).Select(watchpoint => watchpoint.Range));
        return true;
    }

    // These calls come first. A hit restarts the instruction, so any call before them would be made twice.
    public void Instrument(Trace trace)
    {
        foreach (Instruction instruction in trace.Instructions)
        {
            _stores.Instrument(instruction, order: int.MinValue);
            _loads.Instrument(instruction, order: int.MinValue);
        }
    }
}

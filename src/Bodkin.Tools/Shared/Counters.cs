using System.Runtime.InteropServices;

namespace Bodkin.Tools;

/// <summary>
/// Counts how often call sites run, by a key for each. Every thread has a table of its own, so a count is one inlined
/// addition, and exact. A forked child counts from zero.
/// </summary>
internal sealed unsafe class Counters<TKey>
    where TKey : class
{
    // A table cannot move while its thread runs, so it is as large as it may get. Only the pages in use take memory.
    private const int MostCounters = 1 << 23;

    private readonly Tool _tool;
    private readonly PerThread<nint> _table;
    private readonly Lock _lock = new();
    private readonly Dictionary<TKey, int> _slots = [];
    private readonly List<long> _ofEndedThreads = [];
    private readonly Dictionary<ProgramThread, nint> _tables = [];

    public Counters(Tool tool)
    {
        _tool = tool;
        _table = tool.PerThread<nint>();
        tool.OnThreadStart(StartTable);
        tool.OnThreadGone(EndTable);
        tool.OnForkedChild(() =>
        {
            foreach (nint table in _tables.Values)
            {
                NativeMemory.Free((void*)table);
            }

            _tables.Clear();
            CollectionsMarshal.AsSpan(_ofEndedThreads).Clear();
        });
    }

    public void Count(CallSite site, TKey key) => site.Call(Counting.Increment, _table.Value, SlotOf(key));

    /// <summary>Visits each key that has been counted, with its total over all threads.</summary>
    public void ForEach(Action<TKey, long> visit)
    {
        lock (_lock)
        {
            foreach (var (key, slot) in _slots)
            {
                long total = _ofEndedThreads[slot];
                foreach (nint table in _tables.Values)
                {
                    total += ((long*)table)[slot];
                }

                if (total != 0)
                {
                    visit(key, total);
                }
            }
        }
    }

    private int SlotOf(TKey key)
    {
        lock (_lock)
        {
            if (!_slots.TryGetValue(key, out int slot))
            {
                if (_slots.Count == MostCounters)
                {
                    _tool.Fail($"more than {MostCounters} places to count; --only-image or --only-routine may help");
                }

                _slots[key] = slot = _slots.Count;
                _ofEndedThreads.Add(0);
            }

            return slot;
        }
    }

    private void StartTable(ProgramThread thread)
    {
        lock (_lock)
        {
            _table[thread] = _tables[thread] = (nint)NativeMemory.AllocZeroed(MostCounters, sizeof(long));
        }
    }

    private void EndTable(ProgramThread thread)
    {
        lock (_lock)
        {
            _tables.Remove(thread, out nint table);
            for (int slot = 0; slot < _ofEndedThreads.Count; slot++)
            {
                _ofEndedThreads[slot] += ((long*)table)[slot];
            }

            NativeMemory.Free((void*)table);
        }
    }
}

// A method of a generic class takes a hidden argument, and so could not be inlined.
file static unsafe class Counting
{
    public static void Increment(nint table, int slot) => ((long*)table)[slot]++;
}

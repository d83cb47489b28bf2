using System.Numerics;
using Bodkin.Formats;

namespace Bodkin.Tools;

/// <summary><c>dcache</c>: simulates a first-level data cache for each thread, and sums the hits and misses.</summary>
internal static class DataCache
{
    private const int LargestKibibytes = 1 << 20;
    private const int MostLines = 1 << 24;

    public static void SetUp(Tool tool)
    {
        int size = tool.Option("--size KIB", "The size of the cache", 32);
        int lineSize = tool.Option("--line-size BYTES", "The size of a line", 32);
        int ways = tool.Option("--ways", "The number of lines in a set", 4);
        int lines = size is > 0 and <= LargestKibibytes && BitOperations.IsPow2(lineSize) ? size * 1024 / lineSize : 0;
        int sets = ways > 0 ? lines / ways : 0;
        if (lines > MostLines || !BitOperations.IsPow2(sets) || sets * ways * lineSize != size * 1024)
        {
            tool.RejectOptions("--line-size, and the number of sets that --size and --ways give, must be powers of two"
                + $", in a cache of at most {LargestKibibytes} KiB and {MostLines} lines");
        }

        var caches = new Dictionary<ProgramThread, Cache>();
        Tally loads = default, stores = default;
        tool.RecordAccesses(tool.TraceBuffer<MemoryRecord>(Buffers.Capacity, full =>
        {
            Cache? cache;
            lock (caches)
            {
                if (!caches.TryGetValue(full.Thread, out cache))
                {
                    caches[full.Thread] = cache = new Cache(sets, ways, BitOperations.Log2((uint)lineSize));
                }
            }

            var (newLoads, newStores) = cache.Simulate(full.Records);
            lock (caches)
            {
                (loads, stores) = (loads + newLoads, stores + newStores);
            }
        }));
        tool.OnThreadGone(thread =>
        {
            lock (caches)
            {
                caches.Remove(thread);
            }
        });
        tool.OnForkedChild(() =>
        {
            caches.Clear();
            loads = stores = default;
        });

        tool.Summarize(
            text => text.Write("PIN:MEMLATENCIES 1.0. 0x0\n#\n# DCACHE stats\n#\n# L1 Data Cache:\n"
                + $"{loads.Describe("Load")}# \n{stores.Describe("Store")}# \n{(loads + stores).Describe("Total")}\n"),
            json => json.Add("size", size * 1024).Add("line_size", lineSize).Add("ways", ways)
                .Add("load_hits", loads.Hits).Add("load_misses", loads.Misses)
                .Add("store_hits", stores.Hits).Add("store_misses", stores.Misses));
    }

    private record struct Tally(long Hits, long Misses)
    {
        public static Tally operator +(Tally a, Tally b) => new(a.Hits + b.Hits, a.Misses + b.Misses);

        public readonly string Describe(string kind) =>
            Line($"{kind}-Hits:", Hits) + Line($"{kind}-Misses:", Misses) + Line($"{kind}-Accesses:", Hits + Misses);

        private readonly string Line(string title, long count) =>
            $"# {title,-19}{count,12}  {100.0 * count / Math.Max(Hits + Misses, 1),6:F2}%\n";
    }

    /// <summary>As in Pin's, a store allocates a line, and a set replaces its lines in turn.</summary>
    private sealed class Cache(int sets, int ways, int lineBits)
    {
        // A tag is the complement of a line's number, so that zero matches nothing.
        private readonly ulong[] _tags = new ulong[sets * ways];
        private readonly int[] _nextVictim = new int[sets];

        public (Tally Loads, Tally Stores) Simulate(ReadOnlySpan<MemoryRecord> accesses)
        {
            Tally loads = default, stores = default;
            foreach (MemoryRecord access in accesses)
            {
                ulong line = access.Address >> lineBits;
                bool hits = Touch(line);
                for (ulong last = (access.Address + (ulong)Math.Max(access.Size - 1, 0)) >> lineBits; line < last;)
                {
                    hits &= Touch(++line);
                }

                ref Tally tally = ref access.IsWrite ? ref stores : ref loads;
                tally += hits ? new Tally(1, 0) : new Tally(0, 1);
            }

            return (loads, stores);
        }

        private bool Touch(ulong line)
        {
            int set = (int)line & (sets - 1);
            Span<ulong> tags = _tags.AsSpan(set * ways, ways);
            if (tags.Contains(~line))
            {
                return true;
            }

            tags[_nextVictim[set]] = ~line;
            _nextVictim[set] = (_nextVictim[set] + 1) % ways;
            return false;
        }
    }
}

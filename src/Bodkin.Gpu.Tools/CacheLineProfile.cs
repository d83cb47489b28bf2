using System.Numerics;
using Bodkin.Formats;

namespace Bodkin.Gpu.Tools;

/// <summary>
/// <c>cachelineprof</c>: for each access to a buffer, how many cache lines a SIMD group touches at once, against the
/// fewest that would hold the same bytes.
/// </summary>
internal sealed class CacheLineProfile : IKernelSummary, ILockstepObserver
{
    private readonly int _width;
    private readonly ulong _lineSize;
    private readonly OrderedDictionary<Instruction, Site[]> _sites = [];
    private readonly List<(ulong Start, ulong End)> _ranges = [];
    private LaneStreams _addresses = new([]);
    private long _omitted;

    private CacheLineProfile(Kernel kernel, int width, ulong lineSize, long bytes)
    {
        (_width, _lineSize) = (width, lineSize);
        TraceBuffer<LaneRecord> trace = kernel.Profile.TraceBuffer<LaneRecord>(LaneRecord.CapacityOf(bytes));
        foreach (Instruction instruction in kernel.Instructions)
        {
            Site[] sites = [.. instruction.MemoryAccesses.Where(IsCached).Select(access => new Site(access))];
            if (sites.Length > 0)
            {
                _sites[instruction] = sites;
                Array.ForEach(sites, site => site.Record(trace));
            }
        }

        var lockstep = new Lockstep(kernel, width, bytes, _sites.ContainsKey);
        kernel.OnComplete(launch =>
        {
            if (!lockstep.IsComplete(launch) || launch.LostRecords(trace) > 0)
            {
                _omitted++;
                return;
            }

            _addresses = new LaneStreams(launch.Records(trace));
            lockstep.Replay(launch, this);
            _addresses = new LaneStreams([]);
        });
    }

    private IEnumerable<Site> Sites => _sites.Values.SelectMany(sites => sites);

    public static void SetUp(Report report)
    {
        (int width, long bytes) = (Lockstep.WidthOption(report.Tool), Lockstep.BufferOption(report.Tool));
        int lineSize = report.Tool.Option("--line-size BYTES", "The size of a cache line", 64);
        if (lineSize < 1 || !BitOperations.IsPow2(lineSize))
        {
            report.Tool.RejectOptions($"--line-size takes a power of two, not {lineSize}");
        }

        report.OnKernelBuild(kernel => new CacheLineProfile(kernel, width, (ulong)lineSize, bytes));
    }

    public void Enter(Block block, ulong mask)
    {
    }

    public void Diverge(Block block)
    {
    }

    public void Execute(Instruction instruction, ulong mask, ulong[] lanes)
    {
        foreach (Site site in _sites[instruction])
        {
            _ranges.Clear();
            for (ulong rest = mask; rest != 0; rest &= rest - 1)
            {
                ulong lane = lanes[BitOperations.TrailingZeroCount(rest)], start = _addresses.Take(lane);
                _ranges.Add((start, start + (site.Access.FixedSize ?? _addresses.Take(lane))));
            }

            _ranges.Sort();
            site.Requests++;
            site.Accesses += (ulong)_ranges.Count;
            site.Lines += Covered(_lineSize);
            site.IdealLines += (Covered(1) + _lineSize - 1) / _lineSize;
        }
    }

    public void WriteText(TextWriter output)
    {
        output.Write(_omitted > 0 ? $"  {_omitted} launches are left out for a full trace; raise --buffer\n" : "");
        output.WriteLine($"  width {_width}, lines of {_lineSize} bytes");
        output.WriteLine($"  {"accesses",14} {"requests",14} {"lines",14} {"ideal",14} {"per request",11}");
        foreach (Site site in Sites)
        {
            output.WriteLine($"  {site.Accesses,14} {site.Requests,14} {site.Lines,14} {site.IdealLines,14} "
                + $"{Describe.Ratio(site.Lines, site.Requests),11:F2}  {site.Access.Text()}");
        }
    }

    public void WriteJson(JsonWriter json) => json
        .Add("width", _width).Add("lineSize", _lineSize).Add("omittedLaunches", _omitted)
        .Add("requests", Sites.Sum(site => (decimal)site.Requests)).Add("lines", Sites.Sum(site => (decimal)site.Lines))
        .Add("sites", Sites, site => json.Add(site.Access).Add("accesses", site.Accesses).Add("requests", site.Requests)
            .Add("lines", site.Lines).Add("idealLines", site.IdealLines));

    private static bool IsCached(MemoryAccess access) => !access.IsCollective
        && (access.Space is AddressSpace.Global or AddressSpace.Constant
            || (access.Objects.Count > 0 && access.Objects.All(target => target.Space == AddressSpace.Global)));

    /// <summary>How many aligned units of some size the sorted ranges touch.</summary>
    private ulong Covered(ulong unit)
    {
        ulong count = 0, next = 0;
        foreach ((ulong start, ulong end) in _ranges)
        {
            ulong first = Math.Max(next, start / unit), last = end > start ? (end + unit - 1) / unit : 0;
            (count, next) = last > first ? (count + last - first, last) : (count, next);
        }

        return count;
    }

    private sealed class Site(MemoryAccess access)
    {
        public MemoryAccess Access => access;

        public ulong Accesses { get; set; }

        public ulong Requests { get; set; }

        public ulong Lines { get; set; }

        public ulong IdealLines { get; set; }

        // On a GPU a buffer starts at the start of a line. The offset in the buffer is recorded in place of the
        // address, so that the result does not depend on where a CPU runtime puts it. The bias keeps a negative offset
        // from wrapping around.
        public void Record(TraceBuffer<LaneRecord> trace)
        {
            Procedure before = access.Instruction.Before;
            Value<ulong> address = access.Objects is [var only]
                ? access.Address - only.Address + (1UL << 62)
                : access.Address;
            before.Fill(trace, LaneRecord.ThisLane, address);
            if (access.FixedSize is null)
            {
                before.Fill(trace, LaneRecord.ThisLane, access.Size);
            }
        }
    }
}

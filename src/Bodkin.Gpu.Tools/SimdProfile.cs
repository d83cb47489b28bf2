using System.Numerics;
using Bodkin.Formats;

namespace Bodkin.Gpu.Tools;

/// <summary><c>simdprof</c>: how full a SIMD group is when it runs each block, and how often it splits there.</summary>
internal sealed class SimdProfile : IKernelSummary, ILockstepObserver
{
    private readonly Kernel _kernel;
    private readonly int _width;
    private readonly (ulong Runs, ulong Lanes, ulong Splits)[] _blocks;
    private long _omitted;

    private SimdProfile(Kernel kernel, int width, long bytes)
    {
        (_kernel, _width, _blocks) = (kernel, width, new (ulong, ulong, ulong)[kernel.Blocks.Count]);
        var lockstep = new Lockstep(kernel, width, bytes, isWatched: _ => false);
        kernel.OnComplete(launch =>
        {
            if (lockstep.IsComplete(launch))
            {
                lockstep.Replay(launch, this);
            }
            else
            {
                _omitted++;
            }
        });
    }

    private decimal Issued =>
        _kernel.Blocks.Sum(block => (decimal)_blocks[block.Index].Runs * block.Instructions.Count);

    private decimal Executed =>
        _kernel.Blocks.Sum(block => (decimal)_blocks[block.Index].Lanes * block.Instructions.Count);

    public static void SetUp(Report report)
    {
        (int width, long bytes) = (Lockstep.WidthOption(report.Tool), Lockstep.BufferOption(report.Tool));
        report.OnKernelBuild(kernel => new SimdProfile(kernel, width, bytes));
    }

    public void Enter(Block block, ulong mask)
    {
        _blocks[block.Index].Runs++;
        _blocks[block.Index].Lanes += (ulong)BitOperations.PopCount(mask);
    }

    public void Execute(Instruction instruction, ulong mask, ulong[] lanes)
    {
    }

    public void Diverge(Block block) => _blocks[block.Index].Splits++;

    public void WriteText(TextWriter output)
    {
        output.Write(_omitted > 0 ? $"  {_omitted} launches are left out for a full trace; raise --buffer\n" : "");
        output.WriteLine(
            $"  width {_width}: {Issued} SIMD instructions, {Active(Executed, Issued) * 100:F1}% of lanes active");
        output.WriteLine($"  {"block",5} {"SIMD runs",14} {"work-items",14} {"active",7} {"divergent",14}");
        foreach ((Block block, (ulong runs, ulong lanes, ulong splits)) in _kernel.Blocks.Zip(_blocks))
        {
            output.WriteLine($"  {block.Index,5} {runs,14} {lanes,14} {Active(lanes, runs) * 100,6:F1}% {splits,14}  "
                + Describe.Location(block, block.SourceLine));
        }
    }

    public void WriteJson(JsonWriter json) => json
        .Add("width", _width).Add("omittedLaunches", _omitted).Add("simdInstructions", Issued)
        .Add("instructions", Executed)
        .Add("efficiency", Active(Executed, Issued))
        .Add("blocks", _kernel.Blocks.Zip(_blocks), pair => json.Add(pair.First, pair.First.SourceLine)
            .Add("simdRuns", pair.Second.Runs).Add("count", pair.Second.Lanes).Add("divergent", pair.Second.Splits));

    private decimal Active(decimal lanes, decimal runs) => Describe.Ratio(lanes, runs * _width);
}

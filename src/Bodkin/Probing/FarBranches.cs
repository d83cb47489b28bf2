using System.Buffers;
using System.Collections;
using System.Runtime.InteropServices;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Probing;

/// <summary>
/// All bytes of an image that could be a branch with a 32-bit displacement. They are found without decoding, so a few
/// are parts of other instructions.
/// </summary>
internal sealed class FarBranches
{
    private readonly AddressRange _code;
    private readonly List<(ulong Target, ulong End)> _branches = [];

    // Hardly any branch leads into the first bytes of a routine, and this bitmap saves searching for one.
    private readonly BitArray _isTarget;

    public FarBranches(Image image, Func<ulong, ulong, ReadOnlySpan<byte>> read)
    {
        ImageRegion[] regions = [.. image.Regions.Where(region => region.IsExecutable)];
        _code = regions is [] ? default : new(regions.Min(region => region.Start), regions.Max(region => region.End));
        _isTarget = new BitArray(1 + (int)Math.Min(_code.Size, int.MaxValue / 2));
        Array.ForEach(regions, region => Scan(region.Start, read(region.Start, region.End - region.Start)));
    }

    public IEnumerable<(ulong Target, ulong End)> Into(AddressRange range) =>
        Enumerable.Range(0, (int)range.Size).Any(i => _isTarget[BitFor(range.Start + (ulong)i)])
            ? _branches.Where(branch => range.Contains(branch.Target))
            : [];

    private int BitFor(ulong address) => (int)((address - _code.Start) % (ulong)_isTarget.Length);

    private void Scan(ulong start, ReadOnlySpan<byte> code)
    {
        ReadOnlySpan<byte> first = Cache.Branches.Conditional(ConditionCode.o).Bytes;
        byte escape = first[0], last = Cache.Branches.Conditional(ConditionCode.g).Bytes[1];
        var starts = SearchValues.Create(Snippet.Branch(Code.Call_rel32_64).Bytes[0], Snippets.Jump.Bytes[0], escape);
        for (int i = 0; code[i..].IndexOfAny(starts) is >= 0 and int skipped; i++)
        {
            i += skipped;
            int end = i + (code[i] == escape ? first.Length : Patch.JumpLength);
            if (end <= code.Length && (code[i] != escape || (code[i + 1] >= first[1] && code[i + 1] <= last)))
            {
                Add(start + (ulong)end, MemoryMarshal.Read<int>(code[(end - sizeof(int))..]));
            }
        }
    }

    private void Add(ulong end, int displacement)
    {
        ulong target = end + (ulong)displacement;
        if (_code.Contains(target))
        {
            _branches.Add((target, end));
            _isTarget[BitFor(target)] = true;
        }
    }
}

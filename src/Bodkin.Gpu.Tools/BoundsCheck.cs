using Bodkin.Formats;

namespace Bodkin.Gpu.Tools;

/// <summary>
/// <c>boundscheck</c>: checks each access against the objects that its pointer can have come from, so that one which
/// strays into a neighbouring buffer is found too.
/// </summary>
internal sealed class BoundsCheck : IKernelSummary
{
    private static readonly DeviceModule Module = new("""
        typedef struct { uint low, high; ulong work_item, size, object, object_size; long offset; } Finding;

        // The objects are pairs of an address and a size.
        bool IsOutOfBounds(global Finding* finding, ulong address, ulong size, ulong* objects, uint count, ulong item)
        {
            uint nearest = 0;
            for (uint i = 0; i < count; i++) {
                ulong offset = address - objects[2 * i], length = objects[2 * i + 1];
                if (size == 0 || length == ULONG_MAX || (size <= length && offset <= length - size))
                    return false;
                if (abs((long)offset) < abs((long)(address - objects[2 * nearest])))
                    nearest = i;
            }

            uint earlier = atomic_inc(&finding->low);
            if (earlier == UINT_MAX)
                atomic_inc(&finding->high);
            if (earlier == 0 && finding->high == 0) {
                finding->work_item = item;
                finding->size = size;
                finding->object = nearest;
                finding->object_size = objects[2 * nearest + 1];
                finding->offset = address - objects[2 * nearest];
            }
            return true;
        }
        """);

    private static readonly
        DeviceFunction<Func<GlobalPointer<Finding>, ulong, ulong, PrivatePointer<ulong>, uint, ulong, bool>>
        IsOutOfBounds = new("IsOutOfBounds");

    private readonly MemoryAccess[] _checked;
    private readonly int _unchecked;
    private readonly Finding[] _findings;

    private BoundsCheck(Kernel kernel, bool blocks)
    {
        MemoryAccess[] all = [.. kernel.Instructions.SelectMany(instruction => instruction.MemoryAccesses)];
        _checked = Array.FindAll(all, access => access.Objects.Count > 0);
        _unchecked = all.Count(access => access.Space != AddressSpace.Private) - _checked.Length;
        _findings = new Finding[_checked.Length];
        ProfileArray<Finding> findings = kernel.Profile.Allocate<Finding>(_checked.Length);
        kernel.Link(Module);
        foreach ((int index, MemoryAccess access) in _checked.Index())
        {
            Value<ulong>[] objects = [.. access.Objects.SelectMany(target => new[] { target.Address, target.Size })];
            DeviceCall check = access.Instruction.Before.Call(
                IsOutOfBounds, findings.At((ulong)index), access.Address, access.Size, Arg.Array(objects),
                (uint)access.Objects.Count, Arg.WorkItem);
            if (blocks && !access.IsCollective)
            {
                Register<bool> isOut = kernel.Register<bool>();
                check.Into(isOut);
                access.Instruction.DeleteIf(isOut);
            }
        }

        kernel.OnComplete(launch =>
        {
            foreach ((int index, Finding found) in launch.Records(findings).ToArray().Index())
            {
                Finding old = _findings[index];
                _findings[index] = old.Count == 0 ? found : old with { Count = old.Count + found.Count };
            }
        });
    }

    private IEnumerable<(MemoryAccess Access, Finding Finding)> Found =>
        _checked.Zip(_findings).Where(pair => pair.Second.Count > 0);

    private decimal Total => _findings.Sum(finding => (decimal)finding.Count);

    public static void SetUp(Report report)
    {
        bool blocks =
            report.Tool.Flag("--block", "Skip such an access, so that it cannot crash the program; a read gives zero");
        report.OnKernelBuild(kernel => new BoundsCheck(kernel, blocks));
    }

    public void WriteText(TextWriter output)
    {
        output.WriteLine($"  {Total} accesses out of bounds");
        foreach ((MemoryAccess access, Finding found) in Found)
        {
            output.WriteLine($"  {found.Count} times: {access.Text()}");
            output.WriteLine($"    such as work-item {found.WorkItem}: {found.Size} bytes at offset {found.Offset} of "
                + $"{Report.Safe(access.Objects[(int)found.ObjectIndex].Name)}, which has {found.ObjectSize}");
        }

        output.Write(
            _unchecked > 0 ? $"  {_unchecked} instructions are not checked: their pointers cannot be traced\n" : "");
    }

    public void WriteJson(JsonWriter json) => json.Add("outOfBounds", Total).Add("uncheckedSites", _unchecked)
        .Add("violations", Found, pair =>
        {
            (Finding found, MemoryObject target) = (pair.Finding, pair.Access.Objects[(int)pair.Finding.ObjectIndex]);
            json.Add(pair.Access).Add("count", found.Count).Add("workItem", found.WorkItem).Add("size", found.Size)
                .Add("object", target.Name).Add("offset", found.Offset).Add("objectSize", found.ObjectSize);
            if (target.Argument is int argument)
            {
                json.Add("argument", argument);
            }
        });

    /// <summary>How often an access was out of bounds, and one of those times.</summary>
    private record struct Finding(
        ulong Count, ulong WorkItem, ulong Size, ulong ObjectIndex, ulong ObjectSize, long Offset);
}

using System.Runtime.CompilerServices;
using Bodkin.Formats;

namespace Bodkin.Gpu.Tools;

/// <summary>
/// <c>memorytrace</c>: lists each launch's accesses, work-item by work-item, when the launch has ended.
/// </summary>
internal sealed class MemoryTrace : IKernelSummary
{
    private readonly Report _report;
    private readonly TraceBuffer<Record> _trace;
    private readonly List<(MemoryAccess Access, MemoryObject? Target)> _sites = [];
    private ulong _recorded, _lost;

    private MemoryTrace(Report report, Kernel kernel, long bytes)
    {
        _report = report;
        _trace = kernel.Profile.TraceBuffer<Record>((int)(bytes / Unsafe.SizeOf<Record>()));
        foreach (MemoryAccess access in kernel.Instructions.SelectMany(instruction => instruction.MemoryAccesses))
        {
            if (access.Space != AddressSpace.Private)
            {
                Instrument(access);
            }
        }

        kernel.OnComplete(Write);
    }

    public static void SetUp(Report report)
    {
        long bytes = Lockstep.BufferOption(report.Tool);
        report.OnKernelBuild(kernel => new MemoryTrace(report, kernel, bytes));
    }

    public void WriteText(TextWriter output) => output.WriteLine(
        $"  {_recorded} accesses{(_lost > 0 ? $", and {_lost} lost for a full trace; raise --buffer" : "")}");

    public void WriteJson(JsonWriter json) => json.Add("accesses", _recorded).Add("lost", _lost);

    // A site is an access together with the object that it is in, which the device chooses if there may be several.
    private void Instrument(MemoryAccess access)
    {
        MemoryObject? only = access.Objects is [var single] ? single : null;
        (Value<uint> site, Value<ulong> offset) = (AddSite(only), only is null ? 0 : access.Address - only.Address);
        foreach (MemoryObject target in only is null ? access.Objects : [])
        {
            Value<bool> isInside = (access.Address - target.Address < target.Size)
                & target.Size.IsNotEqualTo(MemoryObject.UnknownSize);
            site = Arg.Select(isInside, AddSite(target), site);
            offset = Arg.Select(isInside, access.Address - target.Address, offset);
        }

        Procedure before = access.IsCollective
            ? access.Instruction.Before.If(!Arg.LocalIndex)
            : access.Instruction.Before;
        before.Fill(_trace, Arg.WorkItem, access.Address, offset, site, access.Size.As<uint>());

        uint AddSite(MemoryObject? target)
        {
            _sites.Add((access, target));
            return (uint)_sites.Count - 1;
        }
    }

    private void Write(Launch launch)
    {
        Span<Record> all = launch.Records(_trace);
        (_recorded, _lost) = (_recorded + (ulong)all.Length, _lost + launch.LostRecords(_trace));
        IEnumerable<Record> records = all.ToArray().OrderBy(record => record.WorkItem);
        (_report.IsJson ? WriteAsJson : (Action<Launch, IEnumerable<Record>>)WriteAsText)(launch, records);
    }

    private void WriteAsText(Launch launch, IEnumerable<Record> records)
    {
        TextWriter output = _report.Tool.Output;
        output.WriteLine(
            $"launch {launch.Number} of {Report.Safe(launch.Kernel)}: {string.Join('x', launch.GlobalSize)}");
        var texts = _sites.ConvertAll(site => (
            Kind: $"{site.Access.Kind()} {site.Access.Space.Name()}", Target: Report.Safe(site.Target?.Name),
            Line: Report.Safe(site.Access.Instruction.SourceLine)));
        foreach (Record record in records)
        {
            (string kind, string target, string line) = texts[record.Site];
            output.WriteLine(
                $"{record.WorkItem} {kind} 0x{record.Address:x} {record.Size} {target} {record.Offset} {line}");
        }

        output.WriteLine(
            launch.LostRecords(_trace) is > 0 and var lost ? $"trace full: {lost} accesses are lost\n" : "");
    }

    private void WriteAsJson(Launch launch, IEnumerable<Record> records) => _report.AddLaunchToJson(json => json
        .Add("launch", launch.Number).Add("kernel", launch.Kernel.Name).Add("lost", launch.LostRecords(_trace))
        .Add("accesses", records, record =>
        {
            (MemoryAccess access, MemoryObject? target) = _sites[record.Site];
            json.Add("workItem", record.WorkItem).Add("access", access.Kind()).Add("space", access.Space.Name())
                .AddAddress("address", record.Address).Add("size", record.Size);
            if (target is not null)
            {
                json.Add("object", target.Name).Add("offset", record.Offset);
            }

            if (access.Instruction.SourceLine is { } line)
            {
                json.Add("line", line.Line);
            }
        }));

    private record struct Record(ulong WorkItem, ulong Address, long Offset, int Site, uint Size);
}

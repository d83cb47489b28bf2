using System.Collections.Concurrent;
using System.Runtime.InteropServices;

namespace Bodkin.Gpu.Layer;

/// <summary>
/// For a tool that measures time: turns profiling on in every queue, and hides that from the program.
/// </summary>
internal static unsafe class ProfilingHooks
{
    private const ulong Profiling = 2;

    /// <summary>
    /// The queues that did not ask for profiling, with the list of properties that each was created with.
    /// </summary>
    private static readonly ConcurrentDictionary<nint, ulong[]?> HiddenProfiling = [];

    public static void AddTo(DispatchTable table)
    {
        table.Hook(Function.CreateCommandQueue, (delegate* unmanaged<nint, nint, ulong, Status*, nint>)&Create);
        table.Hook(Function.CreateCommandQueueWithProperties,
            (delegate* unmanaged<nint, nint, ulong*, Status*, nint>)&CreateWithList);
        table.Hook(
            Function.GetCommandQueueInfo, (delegate* unmanaged<nint, Info, nuint, void*, nuint*, Status>)&GetQueueInfo);
        table.Hook(
            Function.GetEventProfilingInfo, (delegate* unmanaged<nint, Info, nuint, void*, nuint*, Status>)&GetTime);
    }

    [UnmanagedCallersOnly]
    private static nint Create(nint context, nint device, ulong properties, Status* status) =>
        Note(Cl.CreateQueue(context, device, properties | Profiling, status), properties, []);

    [UnmanagedCallersOnly]
    private static nint CreateWithList(nint context, nint device, ulong* list, Status* status)
    {
        // The list has pairs of a name and a value, and ends in zero.
        nuint length = 0;
        while (list != null && list[length] != 0)
        {
            length += 2;
        }

        ILookup<bool, ulong[]> pairs =
            Cl.Copy(list, length).Chunk(2).ToLookup(pair => pair[0] == (ulong)Info.QueueProperties);
        ulong properties = pairs[true].LastOrDefault()?[1] ?? 0;
        ulong[] changed =
            [(ulong)Info.QueueProperties, properties | Profiling, .. pairs[false].SelectMany(pair => pair), 0];
        fixed (ulong* first = changed)
        {
            nint queue = ((delegate* unmanaged<nint, nint, ulong*, Status*, nint>)Cl.Next(
                Function.CreateCommandQueueWithProperties))(context, device, first, status);
            return Note(queue, properties, Cl.Copy(list, length + 1));
        }
    }

    private static nint Note(nint queue, ulong properties, ulong[] list)
    {
        HiddenProfiling[queue] = queue != 0 && (properties & Profiling) == 0 ? list : null;
        return queue;
    }

    [UnmanagedCallersOnly]
    private static Status GetQueueInfo(nint queue, Info name, nuint size, void* value, nuint* actual) =>
        (name, HiddenProfiling.GetValueOrDefault(queue)) switch
        {
            (Info.QueueProperties, not null) => Cl.Answer(
                BitConverter.GetBytes(Cl.Get<ulong>(Function.GetCommandQueueInfo, queue, name) & ~Profiling), size,
                value, actual),
            (Info.QueuePropertiesArray, ulong[] list)
                when Cl.GetInfo(Function.GetCommandQueueInfo, queue, name, 0, null, null) == Status.Success =>
                Cl.Answer(MemoryMarshal.AsBytes(list.AsSpan()), size, value, actual),
            _ => Cl.GetInfo(Function.GetCommandQueueInfo, queue, name, size, value, actual),
        };

    [UnmanagedCallersOnly]
    private static Status GetTime(nint target, Info name, nuint size, void* value, nuint* actual) =>
        HiddenProfiling.GetValueOrDefault(Cl.Get<nint>(Function.GetEventInfo, target, Info.EventQueue)) is null
            ? Cl.GetInfo(Function.GetEventProfilingInfo, target, name, size, value, actual)
            : Status.ProfilingInfoNotAvailable;
}

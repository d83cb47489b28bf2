using System.Collections.Concurrent;
using System.Runtime.InteropServices;

namespace Bodkin.Gpu.Layer;

/// <summary>
/// Collects results when the program has waited for the device, and knows when the layer may wait itself.
/// </summary>
internal static unsafe class WaitHooks
{
    private static readonly ConcurrentDictionary<nint, bool> UnsetUserEvents = [];

    [ThreadStatic]
    private static int t_callbacks;

    public static bool IsInCallback => t_callbacks > 0;

    /// <summary>
    /// Whether the layer may wait for a launch. It may not in a callback of the runtime, nor while a user event is
    /// unset: the launch might depend on that event, and this thread be the one to set it.
    /// </summary>
    public static bool CanWait => !IsInCallback && UnsetUserEvents.IsEmpty;

    public static void AddTo(DispatchTable table)
    {
        table.Hook(Function.Finish, (delegate* unmanaged<nint, Status>)&Finish);
        table.Hook(Function.ReleaseCommandQueue, (delegate* unmanaged<nint, Status>)&ReleaseQueue);
        table.Hook(Function.WaitForEvents, (delegate* unmanaged<uint, nint*, Status>)&WaitForEvents);
        table.Hook(Function.EnqueueReadBuffer,
            (delegate* unmanaged<nint, nint, uint, nuint, nuint, void*, uint, nint*, nint*, Status>)&Read);
        table.Hook(Function.EnqueueMapBuffer,
            (delegate* unmanaged<nint, nint, uint, ulong, nuint, nuint, uint, nint, nint, nint, nint>)&Map);
        table.Hook(Function.CreateUserEvent, (delegate* unmanaged<nint, Status*, nint>)&CreateUserEvent);
        table.Hook(Function.SetUserEventStatus, (delegate* unmanaged<nint, int, Status>)&SetUserEvent);
        table.Hook(Function.SetEventCallback, (delegate* unmanaged<nint, int, nint, nint, Status>)&SetCallback);
    }

    private static T Collected<T>(T result)
    {
        RunningLaunches.Collect();
        return result;
    }

    [UnmanagedCallersOnly]
    private static Status Finish(nint queue) => Collected(Cl.Call(Function.Finish, queue));

    [UnmanagedCallersOnly]
    private static Status ReleaseQueue(nint queue) => Collected(Cl.Call(Function.ReleaseCommandQueue, queue));

    [UnmanagedCallersOnly]
    private static Status WaitForEvents(uint count, nint* events) => Collected(Cl.WaitForEvents(count, events));

    [UnmanagedCallersOnly]
    private static Status Read(
        nint queue, nint buffer, uint blocks, nuint offset, nuint size, void* to, uint count, nint* waits,
        nint* done) =>
        Collected(Cl.ReadBuffer(queue, buffer, blocks, offset, size, to, count, waits, done));

    [UnmanagedCallersOnly]
    private static nint Map(
        nint queue, nint buffer, uint blocks, ulong flags, nuint offset, nuint size, uint count, nint waits, nint done,
        nint status) =>
        Collected(((delegate* unmanaged<nint, nint, uint, ulong, nuint, nuint, uint, nint, nint, nint, nint>)Cl.Next(
            Function.EnqueueMapBuffer))(queue, buffer, blocks, flags, offset, size, count, waits, done, status));

    [UnmanagedCallersOnly]
    private static nint CreateUserEvent(nint context, Status* status)
    {
        nint created = ((delegate* unmanaged<nint, Status*, nint>)Cl.Next(Function.CreateUserEvent))(context, status);
        if (created != 0)
        {
            UnsetUserEvents.TryAdd(created, true);
        }

        return created;
    }

    [UnmanagedCallersOnly]
    private static Status SetUserEvent(nint target, int progress)
    {
        Status status =
            ((delegate* unmanaged<nint, int, Status>)Cl.Next(Function.SetUserEventStatus))(target, progress);
        if (status == Status.Success)
        {
            UnsetUserEvents.TryRemove(target, out _);
        }

        return status;
    }

    [UnmanagedCallersOnly]
    private static Status SetCallback(nint target, int progress, nint function, nint data)
    {
        var next = (delegate* unmanaged<nint, int, nint, nint, Status>)Cl.Next(Function.SetEventCallback);
        if (function == 0)
        {
            return next(target, progress, function, data);
        }

        var callback = new GCHandle<Callback>(new Callback(function, data));
        Status status = next(
            target, progress, (nint)(delegate* unmanaged<nint, int, nint, void>)&CallBack,
            GCHandle<Callback>.ToIntPtr(callback));
        if (status != Status.Success)
        {
            callback.Dispose();
        }

        return status;
    }

    [UnmanagedCallersOnly]
    private static void CallBack(nint target, int progress, nint handle)
    {
        using var callback = GCHandle<Callback>.FromIntPtr(handle);
        t_callbacks++;
        ((delegate* unmanaged<nint, int, nint, void>)callback.Target.Function)(target, progress, callback.Target.Data);
        t_callbacks--;
    }

    private sealed record Callback(nint Function, nint Data);
}

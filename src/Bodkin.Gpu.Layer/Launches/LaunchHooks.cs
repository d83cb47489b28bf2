using System.Runtime.InteropServices;

namespace Bodkin.Gpu.Layer;

/// <summary>
/// Enqueues a kernel's twin in its place. The program gets the twin's event, or the original's error.
/// </summary>
internal static unsafe class LaunchHooks
{
    private const uint MaxDimensions = 3;

    private static readonly Lock HostMemoryTurn = new();

    private delegate Status Enqueue(nint kernel, nint* done);

    public static void AddTo(DispatchTable table)
    {
        table.Hook(Function.EnqueueTask, (delegate* unmanaged<nint, nint, uint, nint*, nint*, Status>)&EnqueueTask);
        table.Hook(Function.EnqueueNDRangeKernel,
            (delegate* unmanaged<nint, nint, uint, ulong*, ulong*, ulong*, uint, nint*, nint*, Status>)&EnqueueRange);
    }

    [UnmanagedCallersOnly]
    private static Status EnqueueTask(nint queue, nint kernel, uint count, nint* waits, nint* done)
    {
        var next = (delegate* unmanaged<nint, nint, uint, nint*, nint*, Status>)Cl.Next(Function.EnqueueTask);
        return Launch(queue, kernel, [1], [1], done, (chosen, own) => next(queue, chosen, count, waits, own));
    }

    [UnmanagedCallersOnly]
    private static Status EnqueueRange(
        nint queue, nint kernel, uint dimensions, ulong* offset, ulong* global, ulong* local, uint count, nint* waits,
        nint* done)
    {
        var next = (delegate* unmanaged<nint, nint, uint, ulong*, ulong*, ulong*, uint, nint*, nint*, Status>)Cl.Next(
            Function.EnqueueNDRangeKernel);
        uint known = dimensions <= MaxDimensions ? dimensions : 0;
        return Launch(queue, kernel, Cl.Copy(global, known), Cl.Copy(local, known), done,
            (chosen, own) => next(queue, chosen, dimensions, offset, global, local, count, waits, own));
    }

    private static Status Launch(nint queue, nint handle, ulong[] global, ulong[] local, nint* done, Enqueue enqueue)
    {
        nint context = Cl.Get<nint>(Function.GetCommandQueueInfo, queue, Info.QueueContext);
        nint device = Cl.Get<nint>(Function.GetCommandQueueInfo, queue, Info.QueueDevice);
        if (global is [] || device == 0 || KernelState.All.Find(handle) is not { } kernel
            || Cl.Get<nint>(Function.GetProgramInfo, kernel.Program.Handle, Info.ProgramContext) != context
            || kernel.Program.TwinOf(kernel.Name, context, device) is not { } twin)
        {
            return enqueue(handle, done);
        }

        RunningLaunches.MakeRoom();
        var request = new LaunchRequest(
            twin.Code.Kernel, Devices.Describe(device).Name, global, local, kernel.SizesOf(twin.Code.IsBuffer),
            ObstacleTo(twin, kernel));
        if (!twin.Code.TakesTurns || !WaitHooks.CanWait)
        {
            return Start();
        }

        lock (HostMemoryTurn)
        {
            RunningLaunches.WaitFor(launch => launch.TakesTurns);
            return Start();
        }

        Status Start() => Tool.Launch(request) is { } plan
            ? Run(new RunningLaunch(plan, twin, request.Obstacle), kernel, handle, done, enqueue)
            : enqueue(handle, done);
    }

    private static string ObstacleTo(Twin twin, KernelState kernel) =>
        twin.Code.Binary is [] || twin.Obstacle != "" ? twin.Obstacle
        : KernelHooks.MissesArguments || kernel.Arguments.Count != twin.Code.IsBuffer.Length
            ? "an argument may have been set through an extension, which a layer cannot see"
            : "";

    private static Status Run(RunningLaunch launch, KernelState kernel, nint handle, nint* done, Enqueue enqueue)
    {
        nint own = 0;
        nint* place = &own;
        Status status = launch.TryTwin(kernel, twin => enqueue(twin, place)) ? Status.Success : enqueue(handle, place);
        if (status != Status.Success)
        {
            launch.Refuse();
            return status;
        }

        if (done != null)
        {
            Cl.Call(Function.RetainEvent, own);
            *done = own;
        }

        launch.Event = own;
        RunningLaunches.Add(launch);
        return status;
    }
}

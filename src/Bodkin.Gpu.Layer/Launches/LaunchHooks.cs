using System.Runtime.InteropServices;

namespace Bodkin.Gpu.Layer;

/// <summary>
/// Enqueues the instrumented kernel in place of the original. The program gets its event. If it cannot be enqueued, the
/// original is, so any error is the original's.
/// </summary>
internal static unsafe class LaunchHooks
{
    private const uint MaxDimensions = 3;

    private static readonly Lock HostMemoryLock = new();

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
            || kernel.Program.InstrumentedKernelOf(kernel.Name, context, device) is not { } instrumented)
        {
            return enqueue(handle, done);
        }

        RunningLaunches.MakeRoom();
        var request = new LaunchRequest(
            instrumented.Code.Kernel, Devices.Describe(device).Name, global, local,
            kernel.SizesOf(instrumented.Code.IsBuffer), WhyNotRunnable(instrumented, kernel));
        if (!instrumented.Code.WritesHostMemory || !WaitHooks.CanWait)
        {
            return Start();
        }

        lock (HostMemoryLock)
        {
            RunningLaunches.WaitFor(launch => launch.WritesHostMemory);
            return Start();
        }

        Status Start() => ToolConnection.Launch(request) is { } plan
            ? Run(new RunningLaunch(plan, instrumented, request.Problem), kernel, handle, done, enqueue)
            : enqueue(handle, done);
    }

    private static string WhyNotRunnable(InstrumentedKernel instrumented, KernelState kernel) =>
        instrumented.Code.Binary is [] || instrumented.Problem != "" ? instrumented.Problem
        : KernelHooks.MissesArguments || kernel.Arguments.Count != instrumented.Code.IsBuffer.Length
            ? "an argument may have been set through an extension, which a layer cannot see"
            : "";

    private static Status Run(RunningLaunch launch, KernelState kernel, nint handle, nint* done, Enqueue enqueue)
    {
        nint own = 0;
        nint* ownEvent = &own;
        Status status = launch.TryInstrumented(kernel, instrumented => enqueue(instrumented, ownEvent))
            ? Status.Success
            : enqueue(handle, ownEvent);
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

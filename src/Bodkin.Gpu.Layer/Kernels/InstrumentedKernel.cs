using System.Text;

namespace Bodkin.Gpu.Layer;

/// <summary>
/// A kernel as the tool rewrote it, built for one device. Its results are read on a queue of its own, so that the
/// program's queue holds just the commands that the program put there.
/// </summary>
internal sealed unsafe class InstrumentedKernel : IDisposable
{
    private const int LongestLog = 400;

    private readonly nint _program, _kernel;

    public InstrumentedKernel(InstrumentedCode code, string name, nint context, nint device)
    {
        (Code, Context) = (code, context);
        if (code.Binary is [])
        {
            return;
        }

        bool takesIl = Devices.Describe(device).IlVersions != "";
        Status status = Status.Success;
        fixed (byte* binary = code.Binary, kernelName = Encoding.UTF8.GetBytes($"{name}\0"))
        fixed (byte* options = Encoding.UTF8.GetBytes($"{(takesIl ? "" : "-x spir -spir-std=1.2 ")}{code.Options}\0"))
        {
            _program = takesIl
                ? Cl.CreateProgramWithIl(context, binary, (nuint)code.Binary.Length, &status)
                : Cl.CreateProgram(context, [device], code.Binary, &status);
            status = _program == 0 ? status : Cl.BuildProgram(_program, 1, &device, options, 0, 0);
            _kernel = status == Status.Success ? Cl.CreateKernel(_program, kernelName, &status) : 0;
            Queue = _kernel != 0 ? Cl.CreateQueue(context, device, 0, &status) : 0;
        }

        if (Queue == 0)
        {
            string log = _program == 0 ? "it takes neither SPIR-V nor SPIR" : Cl.BuildLog(_program, device).Trim();
            Problem = $"the runtime did not build the rewritten kernel (error {(int)status}): "
                + log[..Math.Min(log.Length, LongestLog)];
        }
    }

    public InstrumentedCode Code { get; }

    public nint Context { get; }

    public nint Queue { get; }

    /// <summary>Why it cannot run, or empty.</summary>
    public string Problem { get; } = "";

    /// <summary>Launches it with the original's arguments, and then its own buffers.</summary>
    public Status Enqueue(KernelState original, nint[] buffers, Func<nint, Status> enqueue)
    {
        IEnumerable<Argument> arguments = Enumerable.Range(0, Code.IsBuffer.Length)
            .Select(index => original.Arguments[(uint)index])
            .Concat(buffers.Select(buffer => new Argument(sizeof(long), BitConverter.GetBytes(buffer))));
        lock (Code)
        {
            Status status = arguments.Select((argument, index) => Set(Function.SetKernelArg, (uint)index, argument))
                .Concat(original.Settings.Select(each => Set(Function.SetKernelExecInfo, each.Key, each.Value)))
                .FirstOrDefault(outcome => outcome != Status.Success);
            return status == Status.Success ? enqueue(_kernel) : status;
        }
    }

    public void Dispose()
    {
        if (Queue != 0)
        {
            Cl.Call(Function.ReleaseCommandQueue, Queue);
        }

        if (_kernel != 0)
        {
            Cl.Call(Function.ReleaseKernel, _kernel);
        }

        if (_program != 0)
        {
            Cl.Call(Function.ReleaseProgram, _program);
        }
    }

    private Status Set(Function function, uint key, Argument argument)
    {
        fixed (byte* value = argument.Value)
        {
            return argument.IsSharedPointer
                ? Cl.SetSharedPointer(_kernel, key, (nint)argument.Size)
                : Cl.SetKernel(function, _kernel, key, argument.Size, value);
        }
    }
}

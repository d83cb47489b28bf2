using Bodkin.Gpu.Compiling;
using Bodkin.Gpu.Protocol;
using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu.Hosting;

/// <summary>The tool's side of a run: it answers the layers' requests, one at a time.</summary>
internal sealed class Session(Callbacks callbacks)
{
    private readonly List<ProgramCode> _codes = [];
    private readonly Dictionary<ProgramCode, int> _codeNumbers = new(ProgramCode.SameCode);
    private readonly List<BuiltKernel> _kernels = [];
    private readonly Dictionary<(int Code, string Name), int> _kernelNumbers = [];
    private readonly Dictionary<long, Launch> _running = [];
    private long _launches;
    private bool _hasLayer;

    public ToolNeeds Hello()
    {
        _hasLayer = true;
        return new ToolNeeds(callbacks.Builds.Count > 0, callbacks.MeasuresTime);
    }

    public int Build(Device device, BuildInput input)
    {
        var code = new ProgramCode(input, device, [.. input.Inputs.Select(number => _codes[number])]);
        _codes.AddRange(_codeNumbers.TryAdd(code, _codes.Count) ? [code] : []);
        return _codeNumbers[code];
    }

    /// <summary>Converts a module to SPIR, for a runtime that takes no SPIR-V. Empty if that fails.</summary>
    public byte[] Translate(byte[] spirv)
    {
        try
        {
            SpirvModule module = ModuleReader.Read(spirv);
            try
            {
                return Translation.ToPlainSpir(spirv);
            }
            catch (KernelException)
            {
                // The translator rejects some orders of blocks and phis. A copy repairs those, but loses the arguments'
                // names.
                return Translation.ToSpir(Translation.Copy(module));
            }
        }
        catch (Exception problem) when (problem is KernelException or HostException)
        {
            Note($"a program could not be created from IL: {problem.Message}");
            return [];
        }
    }

    /// <param name="device">The device that it is about to run on.</param>
    /// <param name="code">The number of the program's code. Negative if the layer did not send it.</param>
    /// <param name="name">The kernel.</param>
    public InstrumentedCode Prepare(Device device, int code, string name)
    {
        if (_kernelNumbers.TryAdd((code, name), _kernels.Count))
        {
            _kernels.Add(new BuiltKernel(new Kernel(name)));
            Attempt(_kernels[^1], built => Instrument(built, code));
        }

        int number = _kernelNumbers[(code, name)];
        byte[] binary = [];
        Attempt(_kernels[number], built => binary = built.BinaryFor(device));
        Kernel kernel = _kernels[number].Kernel;
        return binary.Length == 0 ? new InstrumentedCode(number, [], "", [], [], false) : new InstrumentedCode(
            number, binary, string.Join(' ', _codes[code].RuntimeOptions),
            [.. kernel.Code.Parameters.Select(
                each => kernel.Code.SpaceOf(each) is AddressSpace.Global or AddressSpace.Constant)],
            [.. kernel.Profile.Traces.Select(
                trace => new TraceShape(trace.Capacity, trace.RecordSize, trace.Cursor.Offset))],
            WrittenArrays(kernel).Any());
    }

    public LaunchPlan Launch(LaunchRequest request)
    {
        BuiltKernel built = _kernels[request.Kernel];
        var launch = new Launch(built.Kernel, _launches++, request, built.IsUsable && request.Problem == "");
        callbacks.Call(callbacks.Launches, launch);
        launch.IsInstrumented &= !callbacks.HasThrown;
        if (launch.IsInstrumented && WrittenArrays(launch.Kernel).ToArray() is [_, ..] arrays
            && _running.Values.Any(
                other => other.IsInstrumented && WrittenArrays(other.Kernel).Intersect(arrays).Any()))
        {
            callbacks.Raise(ErrorKind.Incomplete, launch.Kernel,
                "a launch could not wait for another that changes the same host memory, so changes are lost");
        }

        launch.Start();
        _running[launch.Number] = launch;
        return new LaunchPlan(launch.Number, launch.IsInstrumented && built.Spirv is not null ? launch.Profile : []);
    }

    public void Complete(Completion completion)
    {
        _running.Remove(completion.Number, out Launch? launch);
        if (completion.Outcome != LaunchOutcome.Refused && completion.Problem != "")
        {
            launch!.IsInstrumented = false;
            ErrorKind kind =
                completion.Outcome == LaunchOutcome.Failed ? ErrorKind.Incomplete : ErrorKind.NotInstrumented;
            callbacks.Raise(kind, launch.Kernel, completion.Problem);
        }

        if (completion.Outcome == LaunchOutcome.Finished)
        {
            launch!.End(completion);
            if (launch.IsInstrumented)
            {
                ReportFullTraces(launch);
                callbacks.Call(launch.Kernel.Completions, launch);
            }

            callbacks.Call(callbacks.Completions, launch);
        }
    }

    public void Note(string message) => callbacks.Raise(ErrorKind.NotInstrumented, null, message);

    public void End(int status)
    {
        foreach (Launch launch in _running.Values)
        {
            callbacks.Raise(ErrorKind.Incomplete, launch.Kernel, "the program ended before a launch did");
        }

        if (!_hasLayer)
        {
            Note("the program never loaded the layer: it did not call OpenCL, or not through a loader that honours "
                + "OPENCL_LAYERS (apt-get install ocl-icd-libopencl1)");
        }

        callbacks.Call(callbacks.Exits, status);
    }

    private static IEnumerable<Array> WrittenArrays(Kernel kernel) =>
        kernel.Profile.Mappings.Where(mapping => mapping.IsWritten).Select(mapping => mapping.Data);

    private void Instrument(BuiltKernel built, int code)
    {
        if (callbacks.Builds.Count > 0)
        {
            string name = built.Kernel.Name;
            SpirvModule module = code >= 0
                ? _codes[code].Module
                : throw new KernelException("its program was built unseen");
            built.Kernel = new Kernel(name, module, module.EntryPoints.Find(entry => entry.Name == name)
                ?? throw new KernelException("it is not in the program as Bodkin compiled that"));
            KernelBuilder.Instrument(built.Kernel, callbacks);
            built.Spirv = built.Kernel.Plan.HasChanges && !callbacks.HasThrown
                ? KernelBuilder.MakeInstrumentedModule(built.Kernel)
                : null;
        }
    }

    private void Attempt(BuiltKernel built, Action<BuiltKernel> step)
    {
        try
        {
            step(built);
        }
        catch (KernelException problem)
        {
            (built.IsUsable, built.Spirv) = (false, null);
            callbacks.Raise(problem.Kind, built.Kernel, problem.Message);
        }
    }

    private void ReportFullTraces(Launch launch)
    {
        foreach (TraceStorage trace in launch.Kernel.Profile.Traces.Where(trace => launch.Total(trace.Lost) > 0))
        {
            ulong lost = launch.Total(trace.Lost);
            callbacks.Raise(ErrorKind.TraceFull, launch.Kernel,
                $"the trace buffer was full: a launch kept {trace.Capacity} records and lost {lost}");
        }
    }

    private sealed class BuiltKernel(Kernel kernel)
    {
        public Kernel Kernel { get; set; } = kernel;

        public bool IsUsable { get; set; } = true;

        /// <summary>The instrumented kernel. Null if the original is to run.</summary>
        public byte[]? Spirv { get; set; }

        private byte[] Spir => field ??= Translation.ToSpir(Spirv!, Kernel.Code.Module.MadIsContraction);

        public byte[] BinaryFor(Device device) => Spirv is null ? [] : device.IlVersions != "" ? Spirv : Spir;
    }
}

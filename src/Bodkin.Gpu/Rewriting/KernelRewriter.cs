using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu.Rewriting;

/// <summary>
/// Adds an instrumented copy of a kernel to a new module.
/// <code>
/// kernel k(args)        kernel k(args, profile, traces...)
///     body         =>       registers = 0; ENTRY; body'(args, &amp;registers); EXIT; flush the counters
/// </code>
/// Each function that it calls is copied with its procedures, and with the registers as one more parameter. Code at
/// the entry and the exits is outside the body, so it runs once whatever the body's shape.
/// </summary>
internal sealed class KernelRewriter
{
    private readonly Kernel _kernel;
    private readonly ModuleBuilder _target;

    /// <param name="kernel">A kernel whose plan is closed.</param>
    /// <param name="importer">For the kernel's module.</param>
    /// <param name="linked">The plan's modules.</param>
    public KernelRewriter(Kernel kernel, Importer importer, IEnumerable<SpirvModule> linked)
    {
        (_kernel, Importer, _target) = (kernel, importer, importer.Target);
        Linker = new Linker(linked, _target);
        Copies = kernel.Routines.ToDictionary(routine => routine.Source.Id, _ => _target.NewId());
        StateType =
            _target.Intern(Op.TypeStruct, 0, [.. Plan.Slots.Select(slot => Emitter.TypeOf(slot.Type, _target))]);
    }

    public InstrumentationPlan Plan => _kernel.Plan;

    public Importer Importer { get; }

    public Linker Linker { get; }

    public uint StateType { get; }

    /// <summary>The id of each function's instrumented copy.</summary>
    public Dictionary<uint, uint> Copies { get; }

    /// <summary>The new kernel's parameters that the original has too.</summary>
    public List<uint> Arguments { get; } = [];

    /// <summary>Adds a kernel as it is.</summary>
    public static void Keep(EntryPoint entry, Importer importer)
    {
        Declare(entry, importer, importer[entry.Function.Id]);
        importer.CopyFunctions();
    }

    public void Write()
    {
        foreach (DeviceRoutine routine in _kernel.Routines.Reverse())
        {
            new RoutineRewriter(this, routine).CopyAs(Copies[routine.Source.Id]);
        }

        Declare(_kernel.Code.EntryPoint, Importer, WriteEntry());
        Importer.CopyFunctions();
        Linker.CopyFunctions();
    }

    private static void Declare(EntryPoint entry, Importer importer, uint function)
    {
        importer.Target.AddKernel(entry.Name, function);
        importer.Decorate(entry.Function.Id, function, Importer.IsExecutionMode);
    }

    private uint WriteEntry()
    {
        var code = new FunctionBuilder(_target);
        foreach (Operation parameter in _kernel.Code.EntryPoint.Function.Parameters)
        {
            Arguments.Add(code.Parameter(Importer[parameter.Type]));
            Importer.Decorate(parameter.Result, Arguments[^1], RoutineRewriter.StaysTrue);
        }

        Slot[] buffers = [_kernel.Profile.Start.Slot, .. _kernel.Profile.Traces.Select(trace => trace.Start.Slot)];
        Dictionary<Slot, uint> given =
            buffers.ToDictionary(slot => slot, slot => code.Parameter(Emitter.TypeOf(slot.Type, _target)));
        code.StartBlock(_target.NewId());
        uint state = code.Variable(StateType);
        var emitter = new Emitter(this, code, state, copier: null);
        Plan.Slots.ForEach(slot => emitter.Store(slot, given.GetValueOrDefault(slot, emitter.Constant(slot.Type, 0))));
        emitter.Emit(Plan.Prologue);
        if (Plan.IsChosen is { } isChosen)
        {
            emitter.Store(isChosen.Slot, Plan.FilterCondition!.Emit(emitter));
        }

        emitter.Insert(_kernel.Entry);
        code.Compute(Op.FunctionCall, _target.Void, [Copies[_kernel.Routines[0].Source.Id], .. Arguments, state]);
        emitter.Insert(_kernel.Exit);
        emitter.Emit(Plan.Epilogue);
        code.Do(Op.Return);

        uint id = _target.NewId();
        code.Finish(id, _target.Void, FunctionControlMask.None);
        return id;
    }
}

using Bodkin.Gpu.Rewriting;
using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu;

/// <summary>
/// A kernel with the functions that it calls. In <see cref="GpuTool.OnKernelBuild"/> it can be instrumented. One whose
/// code Bodkin could not get has only its name.
/// </summary>
public sealed class Kernel
{
    private readonly KernelCode? _code;

    internal Kernel(string name, SpirvModule? module = null, EntryPoint? entryPoint = null)
    {
        Name = name;
        Plan = new InstrumentationPlan(name);
        (Entry, Exit, Profile) = (new Procedure(Plan), new Procedure(Plan), new ProfileBuffer(Plan));
        _code = module is null || entryPoint is null ? null : new KernelCode(this, module, entryPoint);
    }

    /// <summary>As in the source. Kernels of different programs may have the same name.</summary>
    public string Name { get; }

    /// <summary>The kernel's own function, then those that it calls, each after all of its callers.</summary>
    public IReadOnlyList<DeviceRoutine> Routines => _code?.Routines ?? [];

    /// <summary>The basic blocks of all the <see cref="Routines"/>.</summary>
    public IReadOnlyList<Block> Blocks => _code?.Blocks ?? [];

    /// <summary>The edges between the <see cref="Blocks"/>. A call is not one.</summary>
    public IReadOnlyList<Edge> Edges => _code?.Edges ?? [];

    /// <summary>The instructions of all the <see cref="Blocks"/>.</summary>
    public IEnumerable<Instruction> Instructions => Blocks.SelectMany(block => block.Instructions);

    /// <summary>The buffers among its arguments, and the variables outside private memory that it uses.</summary>
    public IReadOnlyList<MemoryObject> MemoryObjects => _code?.PointsTo.Objects ?? [];

    /// <summary>
    /// Code that each work-item runs once, before all else, even if it comes back to the first block.
    /// </summary>
    public Procedure Entry { get; }

    /// <summary>Code that each work-item runs once, after all else, whichever way it leaves.</summary>
    public Procedure Exit { get; }

    /// <summary>The device memory that each launch gets for its results.</summary>
    public ProfileBuffer Profile { get; }

    internal InstrumentationPlan Plan { get; }

    internal KernelCode Code => _code!;

    internal List<Action<Launch>> Completions { get; } = [];

    /// <summary>Gives each work-item a variable of its own, which starts as zero and lasts across calls.</summary>
    public Register<T> Register<T>()
        where T : unmanaged => Plan.NewRegister<T>();

    /// <summary>
    /// Makes an array of the tool's visible to the kernel: it is copied to the device before each launch, and back
    /// after it. Launches that may change such arrays take turns, so that each sees what the last one left.
    /// </summary>
    /// <param name="data">The array.</param>
    /// <param name="isReadOnly">The kernel's changes, if any, are dropped, and launches need not take turns.</param>
    public Value<GlobalPointer<T>> Map<T>(T[] data, bool isReadOnly = false)
        where T : unmanaged => Profile.Map(data, isReadOnly);

    /// <summary>
    /// Makes a module's functions available to this kernel's procedures. What goes wrong in compiling and linking shows
    /// only after the callback, through <see cref="GpuTool.OnError"/>.
    /// </summary>
    public void Link(DeviceModule module) => Plan.Link(module);

    /// <summary>
    /// Chooses the work-items that run the instrumented code: those with bit <see cref="Arg.GroupIndex"/> set in the
    /// first mask and bit <see cref="Arg.LocalIndex"/> in the second, both modulo 64. The others run the original.
    /// </summary>
    public void Filter(ulong groupMask, ulong workItemMask)
    {
        Filter(Has(groupMask, Arg.GroupIndex) & Has(workItemMask, Arg.LocalIndex));

        static Value<bool> Has(Value<ulong> mask, Value<ulong> index) => ((mask >> (index % 64)) & 1).IsEqualTo(1);
    }

    /// <summary>Chooses the work-items that run the instrumented code by a condition, tested once at entry.</summary>
    public void Filter(Value<bool> isChosen) => Plan.Filter(isChosen);

    /// <summary>Calls back when a launch of this kernel has run instrumented to its end.</summary>
    public void OnComplete(Action<Launch> callback) => Completions.Add(callback);

    /// <summary>The name.</summary>
    public override string ToString() => Name;
}

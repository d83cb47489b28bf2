using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu.Rewriting;

/// <summary>Finds the functions that a kernel runs, and makes the API's view of them.</summary>
internal sealed class KernelCode
{
    private readonly Kernel _kernel;
    private readonly Dictionary<uint, DeviceRoutine> _routines = [];

    /// <exception cref="KernelException">It calls itself.</exception>
    public KernelCode(Kernel kernel, SpirvModule module, EntryPoint entryPoint)
    {
        (_kernel, Module, EntryPoint) = (kernel, module, entryPoint);
        foreach (SpirvFunction function in CallersFirst(Unwrap(entryPoint)))
        {
            Routines.Add(_routines[function.Id] = Describe(function));
        }
    }

    public SpirvModule Module { get; }

    public EntryPoint EntryPoint { get; }

    public List<DeviceRoutine> Routines { get; } = [];

    public List<Block> Blocks { get; } = [];

    public List<Edge> Edges { get; } = [];

    public List<Operation> Parameters => Routines[0].Source.Parameters;

    public PointsToAnalysis PointsTo => field ??= new PointsToAnalysis(_kernel);

    public DeviceRoutine? CalleeOf(Operation operation) =>
        operation.Op == Op.FunctionCall ? _routines.GetValueOrDefault(operation[0]) : null;

    /// <summary>
    /// The kind of memory that a parameter gets from the program, if any. A struct is a private pointer.
    /// </summary>
    public AddressSpace SpaceOf(Operation parameter) => Module[parameter.Type] is { Op: Op.TypePointer } pointer
        ? ((StorageClass)pointer[0]).ToSpace()
        : AddressSpace.Private;

    // The translator from LLVM makes a kernel a function that only calls another of the same name. That call is not in
    // the user's code.
    private SpirvFunction Unwrap(EntryPoint entry) =>
        entry.Function.Blocks is [{ Operations: [{ Op: Op.FunctionCall } call, { Op: Op.Return }] }]
        && Module.NameOf(call[0]) == entry.Name && Module.Functions[call[0]].HasBody && call[0] != entry.Function.Id
        && call.Operands.Skip(1).SequenceEqual(entry.Function.Parameters.Select(parameter => parameter.Result))
            ? Module.Functions[call[0]]
            : entry.Function;

    private IEnumerable<SpirvFunction> CalleesOf(SpirvFunction function) => function.Operations
        .Where(operation => operation.Op == Op.FunctionCall)
        .Select(call => Module.Functions[call[0]])
        .Where(callee => callee.HasBody)
        .Distinct();

    private List<SpirvFunction> CallersFirst(SpirvFunction root)
    {
        Dictionary<SpirvFunction, int> callers = new() { [root] = 0 };
        for (Queue<SpirvFunction> work = new([root]); work.TryDequeue(out SpirvFunction? function);)
        {
            foreach (SpirvFunction callee in CalleesOf(function))
            {
                if (callers.TryAdd(callee, 0))
                {
                    work.Enqueue(callee);
                }

                callers[callee]++;
            }
        }

        List<SpirvFunction> order = callers[root] == 0 ? [root] : [];
        for (int i = 0; i < order.Count; i++)
        {
            order.AddRange([.. CalleesOf(order[i]).Where(callee => --callers[callee] == 0)]);
        }

        return order.Count == callers.Count
            ? order
            : throw new KernelException("it is recursive, which OpenCL forbids");
    }

    private DeviceRoutine Describe(SpirvFunction function)
    {
        var routine = new DeviceRoutine(Routines.Count == 0 ? EntryPoint.Name : Module.NameOf(function.Id), function);
        routine.Blocks =
            [.. function.Blocks.Select((block, i) => new Block(_kernel, routine, block, Blocks.Count + i))];
        Dictionary<uint, Block> byLabel = routine.Blocks.ToDictionary(block => block.Source.Label);
        foreach (Block block in routine.Blocks)
        {
            block.Outgoing = [.. block.Source.Targets.Distinct().Select(target => new Edge(block, byLabel[target]))];
            Edges.AddRange(block.Outgoing);
        }

        foreach (var incoming in routine.Blocks.SelectMany(block => block.Outgoing).GroupBy(edge => edge.To))
        {
            incoming.Key.Incoming = [.. incoming];
        }

        Blocks.AddRange(routine.Blocks);
        return routine;
    }
}

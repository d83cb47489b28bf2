using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu.Rewriting;

/// <summary>Copies a function under new ids. A subclass may add code, and blocks, along the edge.</summary>
internal class FunctionCopier(Importer importer, SpirvFunction function)
{
    private readonly Dictionary<uint, uint> _locals = [];
    private readonly Dictionary<(uint From, uint To), uint> _edgeEnds = [];
    private readonly List<(Operation Copy, uint Block)> _phis = [];

    public FunctionBuilder Code { get; } = new(importer.Target);

    public SpirvFunction Function => function;

    protected Importer Importer => importer;

    protected virtual FunctionControlMask Control => (FunctionControlMask)function.Definition[0];

    /// <summary>The copy's id for one of the original's.</summary>
    public uint Map(uint id) => id == 0 || importer.Source[id].Owner is null ? importer[id]
        : _locals.TryGetValue(id, out uint copy) ? copy
        : _locals[id] = Code.Module.NewId();

    public void CopyAs(uint id)
    {
        importer.Decorate(function.Id, id);
        foreach (Operation parameter in function.Parameters)
        {
            _locals[parameter.Result] = Code.Parameter(importer[parameter.Type]);
            importer.Decorate(parameter.Result, Map(parameter.Result), KeepsParameterDecoration);
        }

        if (function.HasBody)
        {
            // A first block of its own holds the variables, and is no branch's target.
            Code.StartBlock(Code.Module.NewId());
            Code.Do(Op.Branch, Map(function.Blocks[0].Label));
            Begin();
            function.ReversePostorder.ForEach(CopyBlock);
            _phis.ForEach(phi => Reconnect(phi.Copy, phi.Block));
        }

        Code.Finish(id, importer[function.Definition.Type], Control);
    }

    protected virtual bool KeepsParameterDecoration(Operation annotation) => true;

    /// <summary>Runs after the parameters have been copied.</summary>
    protected virtual void Begin()
    {
    }

    /// <summary>
    /// Copies a block's operations, except its phis and its terminator, which <see cref="CopyBlock"/> copies.
    /// </summary>
    protected virtual void CopyBody(SpirvBlock block)
    {
        foreach (Operation operation in block.Operations.SkipLast(1).Where(operation => operation.Op != Op.Phi))
        {
            Copy(operation, Map(operation.Result));
        }
    }

    /// <summary>Returns an action that writes the code for an edge, or null if the edge has none.</summary>
    protected virtual Action? CodeOnEdge(SpirvBlock from, uint to) => null;

    protected virtual uint[] OperandsOf(Operation operation) => operation.Renumbered(Map);

    protected void Copy(Operation operation, uint result)
    {
        // Instrumentation may break the structured control flow that these declare, and kernels do not need them.
        if (operation.Op is not (Op.LoopMerge or Op.SelectionMerge))
        {
            Code.Add(new Operation(operation.Op, Map(operation.Type), result, OperandsOf(operation)));
            importer.Decorate(operation.Result, result);
        }
    }

    //  from: branch a, b        from: branch edge, b
    //                      =>   edge: CODE; branch a
    //  a: phi [x, from]         a: phi [x, edge]
    private void CopyBlock(SpirvBlock block)
    {
        Code.StartBlock(Map(block.Label));
        foreach (Operation phi in block.Operations.Where(operation => operation.Op == Op.Phi))
        {
            _phis.Add((new Operation(Op.Phi, Map(phi.Type), Map(phi.Result), phi.Operands), block.Label));
            Code.Add(_phis[^1].Copy);
        }

        CopyBody(block);

        // SPIR-V wants one entry in a phi for the cases that share a target, and LLVM one for each. A block between
        // the two satisfies both.
        Dictionary<uint, (uint Label, Action? Code)> edgeBlocks = [];
        foreach ((uint target, int uses) in block.Targets.CountBy(target => target))
        {
            _edgeEnds[(block.Label, target)] = Code.Label;
            if (CodeOnEdge(block, target) is var code && (code is not null || uses > 1))
            {
                edgeBlocks[target] = (Code.Module.NewId(), code);
            }
        }

        Code.Do(
            block.Last.Op,
            block.Last.Renumbered(id => edgeBlocks.TryGetValue(id, out var edge) ? edge.Label : Map(id)));
        foreach ((uint target, (uint label, Action? code)) in edgeBlocks)
        {
            Code.StartBlock(label);
            code?.Invoke();
            _edgeEnds[(block.Label, target)] = Code.Label;
            Code.Do(Op.Branch, Map(target));
        }
    }

    private void Reconnect(Operation phi, uint block) => phi.Operands =
    [
        .. phi.Operands.Chunk(2)
            .Where(entry => _edgeEnds.ContainsKey((entry[1], block)))
            .DistinctBy(entry => entry[1])
            .SelectMany(entry => new[] { Map(entry[0]), _edgeEnds[(entry[1], block)] }),
    ];
}

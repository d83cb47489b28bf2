using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu.Rewriting;

/// <summary>Copies a function of a kernel with the procedures that the tool inserted.</summary>
internal sealed class RoutineRewriter(KernelRewriter kernel, DeviceRoutine routine)
    : FunctionCopier(kernel.Importer, routine.Source)
{
    private readonly Dictionary<SpirvBlock, Block> _blocks = routine.Blocks.ToDictionary(block => block.Source);
    private readonly Dictionary<(SpirvBlock From, uint To), Edge> _edges = routine.Blocks
        .SelectMany(block => block.Outgoing).ToDictionary(edge => (edge.From.Source, edge.To.Source.Label));

    private Emitter _emitter = null!;
    private uint _state;

    // The instrumented copy has side effects, so it is neither pure nor const. The kernel's own function is inlined
    // into the new entry, since only a kernel may have variables in local memory.
    protected override FunctionControlMask Control => routine.Blocks[0].Index == 0
        ? FunctionControlMask.Inline
        : base.Control & ~(FunctionControlMask.Pure | FunctionControlMask.Const);

    /// <summary>
    /// Whether a parameter's decoration stays true even if inserted code reads, writes or keeps the pointer.
    /// </summary>
    public static bool StaysTrue(Operation annotation) => annotation.Operands is not
        [_, (uint)Decoration.FuncParamAttr,
            >= (uint)FunctionParameterAttribute.NoCapture and <= (uint)FunctionParameterAttribute.NoReadWrite];

    protected override bool KeepsParameterDecoration(Operation annotation) => StaysTrue(annotation);

    protected override void Begin()
    {
        _state = Code.Parameter(Code.Module.Pointer(StorageClass.Function, kernel.StateType));
        _emitter = new Emitter(kernel, Code, _state, this);
    }

    protected override void CopyBody(SpirvBlock block)
    {
        _emitter.Insert(_blocks[block].Before);
        foreach (Instruction instruction in _blocks[block].Instructions)
        {
            _emitter.Insert(instruction.Inserted.Before);
            if (instruction.Removal is { } removal)
            {
                CopyUnless(kernel.Plan.IsChosen is { } isChosen ? isChosen & removal : removal, instruction.Source);
            }
            else if (instruction.Source.Op != Op.Phi && instruction.Source != block.Last)
            {
                Copy(instruction.Source, Map(instruction.Source.Result));
            }

            _emitter.Insert(instruction.Inserted.After);
        }

        _emitter.Insert(_blocks[block].After);
    }

    protected override Action? CodeOnEdge(SpirvBlock from, uint to) =>
        _edges[(from, to)].Taken is { Statements.Count: > 0 } procedure ? () => _emitter.Insert(procedure) : null;

    protected override uint[] OperandsOf(Operation operation) =>
        operation.Op == Op.FunctionCall && kernel.Copies.TryGetValue(operation[0], out uint callee)
            ? [callee, .. operation.Operands.Skip(1).Select(Map), _state]
            : base.OperandsOf(operation);

    //  x = OP          =>     if (!isDeleted) y = OP
    //                         x = phi(y, 0)
    private void CopyUnless(Value<bool> isDeleted, Operation operation)
    {
        bool hasValue = operation.Type != 0 && Importer.Source[operation.Type].Op != Op.TypeVoid;
        uint condition = (!isDeleted).Emit(_emitter), skipped = Code.Label;
        uint result = hasValue ? Code.Module.NewId() : Map(operation.Result);
        uint executed = Code.If(condition, () => Copy(operation, result));
        if (hasValue)
        {
            uint type = Map(operation.Type);
            Code.Add(
                new Operation(Op.Phi, type, Map(operation.Result), result, executed, Code.Module.Null(type), skipped));
        }
    }
}

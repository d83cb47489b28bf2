namespace Bodkin.Gpu.Spirv;

/// <summary>A new function, written from top to bottom.</summary>
internal sealed class FunctionBuilder(ModuleBuilder module)
{
    private readonly List<Operation> _parameters = [], _variables = [], _code = [];

    public ModuleBuilder Module => module;

    /// <summary>The label of the block that is being written.</summary>
    public uint Label { get; private set; }

    public uint Parameter(uint type) => Add(_parameters, new Operation(Op.FunctionParameter, type, module.NewId()));

    public uint Variable(uint type) => Add(new Operation(
        Op.Variable, module.Pointer(StorageClass.Function, type), module.NewId(), (uint)StorageClass.Function));

    /// <summary>Appends an operation. A variable goes to the top of the function.</summary>
    public uint Add(Operation operation) => Add(operation.Op == Op.Variable ? _variables : _code, operation);

    public uint Compute(Op op, uint type, params uint[] operands) =>
        Add(new Operation(op, type, module.NewId(), operands));

    public void Do(Op op, params uint[] operands) => Add(new Operation(op, 0, 0, operands));

    public void StartBlock(uint label) => Label = Add(new Operation(Op.Label, 0, label));

    /// <summary>Writes code that runs under a condition. Returns the label of that code's last block.</summary>
    public uint If(uint condition, Action then)
    {
        (uint body, uint join) = (module.NewId(), module.NewId());
        Do(Op.BranchConditional, condition, body, join);
        StartBlock(body);
        then();
        uint last = Label;
        Do(Op.Branch, join);
        StartBlock(join);
        return last;
    }

    public void While(Func<uint> condition, Action body)
    {
        (uint test, uint repeat, uint end) = (module.NewId(), module.NewId(), module.NewId());
        Do(Op.Branch, test);
        StartBlock(test);
        Do(Op.BranchConditional, condition(), repeat, end);
        StartBlock(repeat);
        body();
        Do(Op.Branch, test);
        StartBlock(end);
    }

    public void Finish(uint id, uint resultType, FunctionControlMask control)
    {
        uint type = module.Intern(Op.TypeFunction, 0, [resultType, .. _parameters.Select(each => each.Type)]);
        module.AddFunction(
        [
            new(Op.Function, resultType, id, (uint)control, type),
            .. _parameters, .. _code.Take(1), .. _variables, .. _code.Skip(1),
            new(Op.FunctionEnd, 0, 0),
        ]);
    }

    private static uint Add(List<Operation> list, Operation operation)
    {
        list.Add(operation);
        return operation.Result;
    }
}

namespace Bodkin.Gpu.Spirv;

/// <summary>
/// Reads a module, and checks what the rewriter relies on: its structure, and that each id is defined, once, as the
/// right kind of thing. Whether the operands' types suit an operation is left to spirv-val.
/// </summary>
internal sealed class ModuleReader
{
    /// <summary>The limit for types and constants. SPIR-V requires room for 255 levels of structs.</summary>
    private const int MaxNesting = 1000;

    private readonly SpirvModule _module;
    private readonly Dictionary<uint, int> _nesting = [];
    private SpirvFunction? _function;
    private SpirvBlock? _block;
    private SourceLine? _line;

    private ModuleReader(uint version) => _module = new SpirvModule(version);

    /// <exception cref="KernelException">It is malformed, or not for OpenCL.</exception>
    public static SpirvModule Read(ReadOnlySpan<byte> bytes)
    {
        (uint version, List<Operation> operations) = Decoder.Split(bytes);
        return new ModuleReader(version).Read(operations, bytes.Length / sizeof(uint));
    }

    private SpirvModule Read(List<Operation> operations, int end)
    {
        foreach (Operation operation in operations.Where(operation => operation.Result != 0))
        {
            if (!_module.Definitions.TryAdd(operation.Result, operation))
            {
                throw operation.Malformed($"defines the id {operation.Result} again");
            }
        }

        operations.RemoveAll(IsDebugInformation);
        foreach (Operation operation in operations)
        {
            operation.IdPositions = OperandScanner.FindIds(operation, _module);
            Add(operation);
        }

        if (_function is not null || _module.Addressing == AddressingModel.Logical)
        {
            throw KernelException.Malformed(
                end, _function is null ? "the module has no OpMemoryModel" : "the module ends inside a function");
        }

        operations.ForEach(CheckUses);
        return _module;
    }

    private static string FileName(string path) => path is ['.', '/', .. string rest] ? rest : path;

    private static bool IsAnnotation(Op op) => op is Op.ExecutionMode or Op.ExecutionModeId
        or Op.Decorate or Op.DecorateId or Op.DecorateString or Op.MemberDecorate or Op.MemberDecorateString;

    private bool IsDebugInformation(Operation operation)
    {
        bool isDebug = operation.Op == Op.ExtInst && _module.SetOf(operation) is var set
            && (set.Contains("debug", StringComparison.OrdinalIgnoreCase)
                || set.StartsWith("NonSemantic.", StringComparison.Ordinal));
        return isDebug || operation.Op == Op.Nop;
    }

    private void Add(Operation operation)
    {
        if (operation.Op is Op.Line or Op.NoLine)
        {
            _line = operation.Op == Op.NoLine || operation[1] == 0 ? null
                : _module.Find(operation[0], operation) is { Op: Op.String } file
                    ? new SourceLine(FileName(file.TextAt(0)), (int)operation[1], (int)operation[2])
                    : throw operation.Malformed("does not name a file");
        }
        else if (_function is null)
        {
            AddGlobal(operation);
        }
        else
        {
            AddToFunction(operation, _function);
        }
    }

    private void AddGlobal(Operation operation)
    {
        switch (operation.Op)
        {
            case Op.Capability or Op.Extension or Op.Source:
                _module.Declarations.Add(operation);
                break;
            case Op.MemoryModel:
                var addressing = (AddressingModel)operation[0];
                _module.Addressing = addressing is AddressingModel.Physical32 or AddressingModel.Physical64
                    && operation[1] == (uint)MemoryModel.OpenCL
                    ? addressing
                    : throw new KernelException(
                        $"unsupported SPIR-V at word {operation.Offset}: the memory model is not OpenCL's");
                break;
            case Op.Name:
                _module.Names[operation[0]] = operation.TextAt(1);
                break;
            case var op when IsAnnotation(op):
                Annotate(operation[0], operation);
                break;
            case Op.GroupDecorate or Op.GroupMemberDecorate:
                ApplyGroup(operation);
                break;
            case Op.TypeForwardPointer:
                _module.ForwardPointers.Add(_module.Find(operation[0], operation) is { Op: Op.TypePointer } pointer
                    && _module.Find(pointer[1], pointer).Op == Op.TypeStruct
                    ? operation[0]
                    : throw operation.Malformed("does not name a pointer to a struct"));
                break;
            case Op.Function:
                _module.Functions[operation.Result] = _function = new SpirvFunction(operation);
                break;
            case Op.EntryPoint or Op.ExtInstImport or Op.DecorationGroup or Op.String or Op.MemberName:
            case Op.SourceContinued or Op.SourceExtension or Op.ModuleProcessed:
                break;
            case var op when op.IsType() || op.IsConstant() || op is Op.Variable or Op.Undef:
                NoteNesting(operation);
                break;
            default:
                throw operation.Malformed("is outside a function");
        }
    }

    private void AddToFunction(Operation operation, SpirvFunction function)
    {
        (operation.Owner, operation.Line) = (function, _line);
        switch (operation.Op)
        {
            case Op.FunctionParameter when !function.HasBody:
                function.Parameters.Add(operation);
                break;
            case Op.Label when _block is null:
                function.Blocks.Add(_block = new SpirvBlock(operation.Result));
                break;
            case Op.FunctionEnd when _block is null:
                function.Finish();
                _function = null;
                break;
            case Op.Label or Op.FunctionEnd:
                throw operation.Malformed("follows a block that has no branch or return");
            case var op when _block is not null && (op is Op.Undef or Op.ExtInst || op >= Op.FunctionCall)
                && !op.IsType() && !op.IsConstant() && op is not (>= Op.Decorate and <= Op.GroupMemberDecorate):
                _block.Operations.Add(operation);
                (_block, _line) = op.EndsBlock() ? (null, null) : (_block, _line);
                break;
            default:
                throw operation.Malformed("is out of place");
        }
    }

    private void Annotate(uint target, Operation annotation)
    {
        _module.Annotations.TryAdd(target, []);
        _module.Annotations[target].Add(annotation);
    }

    private void ApplyGroup(Operation operation)
    {
        Operation[] group = _module.Find(operation[0], operation).Op == Op.DecorationGroup
            ? [.. _module.AnnotationsOf(operation[0])]
            : throw operation.Malformed("does not name a group");
        foreach (int position in operation.IdPositions[1..])
        {
            uint target = _module.Find(operation[position], operation).Op != Op.DecorationGroup
                ? operation[position]
                : throw operation.Malformed("decorates a group");
            foreach (Operation member in group)
            {
                Annotate(target, operation.Op == Op.GroupDecorate ? member
                    : new Operation(
                        Op.MemberDecorate, 0, 0, [target, operation[position + 1], .. member.Operands[1..]]));
            }
        }
    }

    // A definition may use only earlier ones, and only so deep. That makes it safe to walk them by recursion.
    private void NoteNesting(Operation operation)
    {
        int deepest = operation.Ids.Append(operation.Type).Max(id =>
            id == 0 ? 0
            : _nesting.TryGetValue(id, out int depth) ? depth
            : operation.Op.IsType() && _module.ForwardPointers.Contains(id) && id != operation.Result ? 0
            : throw operation.Malformed($"uses the id {id}, which is no earlier type, constant or variable"));
        _nesting[operation.Result] = deepest < MaxNesting
            ? deepest + 1
            : throw operation.Malformed($"is nested more than {MaxNesting} deep");
    }

    private void CheckUses(Operation operation)
    {
        IEnumerable<uint> types = operation.Op switch
        {
            Op.TypeArray => [operation[0]],
            _ => operation.Op.IsType() ? operation.Ids : operation.Type != 0 ? [operation.Type] : [],
        };
        if (!types.All(id => _module.Find(id, operation).Op.IsType()))
        {
            throw operation.Malformed("has a type that is not one");
        }

        if (operation.Op == Op.TypeVector && (operation[1] is < 2 or > 16
            || _module[operation[0]].Op is not (Op.TypeBool or Op.TypeInt or Op.TypeFloat)))
        {
            throw operation.Malformed("does not have from 2 to 16 scalars");
        }

        foreach (Operation used in operation.Ids.Select(id => _module.Find(id, operation)))
        {
            bool isGlobal = _nesting.ContainsKey(used.Result) || used.Op is Op.Function or Op.ExtInstImport;
            bool isForeign = operation.Owner is not null && !isGlobal && used.Owner != operation.Owner;
            bool isBadAnnotation = IsAnnotation(operation.Op) && used.Result != operation[0] && !used.Op.IsConstant();
            if (isForeign || isBadAnnotation)
            {
                throw operation.Malformed($"uses the id {used.Result}, which is out of its reach");
            }
        }

        if (operation.Op == Op.FunctionCall && FunctionAt(0).Parameters.Count != operation.Operands.Length - 1)
        {
            throw operation.Malformed("has the wrong number of arguments");
        }

        if (operation.Op == Op.Function && (_module[operation[1]] is not { Op: Op.TypeFunction } type
            || !type.Operands.SequenceEqual(
                [operation.Type, .. _module.Functions[operation.Result].Parameters.Select(each => each.Type)])))
        {
            throw operation.Malformed("does not agree with its type");
        }

        if (operation.Op == Op.EntryPoint)
        {
            _module.EntryPoints.Add(operation[0] == (uint)ExecutionModel.Kernel && FunctionAt(1).HasBody
                ? new EntryPoint(operation.TextAt(2), FunctionAt(1))
                : throw operation.Malformed("is not a kernel with a body"));
        }

        SpirvFunction FunctionAt(int position) => _module.Functions.GetValueOrDefault(operation[position])
            ?? throw operation.Malformed("does not name a function");
    }
}

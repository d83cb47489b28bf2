using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu.Rewriting;

/// <summary>
/// Copies types, constants, variables and functions from one module into a new one on demand, each with all that it
/// uses. What is never asked for is left out. Importers that share a target link their modules.
/// </summary>
internal sealed class Importer
{
    private const uint Imported = (uint)LinkageType.Import;

    private readonly Dictionary<uint, uint> _copies = [];
    private readonly Queue<Operation> _openPointers = [];
    private readonly Queue<SpirvFunction> _openFunctions = [];
    private readonly Func<string, uint?> _resolve;
    private int _openStructs;

    /// <param name="resolve">Finds a function that the source only declares. Null leaves it to the runtime.</param>
    public Importer(SpirvModule source, ModuleBuilder target, Func<string, uint?> resolve)
    {
        (Source, Target, _resolve) = (source, target, resolve);
        target.Require(source);
    }

    public SpirvModule Source { get; }

    public ModuleBuilder Target { get; }

    /// <summary>The target's id for something that the source defines outside its functions.</summary>
    public uint this[uint id] => id == 0 ? 0
        : _copies.TryGetValue(id, out uint copy) ? copy
        : _copies[id] = Copy(Source[id]);

    /// <summary>The name of a variable that the copied code uses, and that lasts from one launch to the next.</summary>
    public string? ProgramVariable { get; private set; }

    /// <summary>Copies the functions that have been asked for. Returns whether there were any.</summary>
    public bool CopyFunctions()
    {
        bool hasWork = _openFunctions.Count > 0;
        while (_openFunctions.TryDequeue(out SpirvFunction? function))
        {
            new FunctionCopier(this, function).CopyAs(_copies[function.Id]);
        }

        return hasWork;
    }

    /// <summary>Gives a copy the decorations of its original. Definitions are not exported from the target.</summary>
    public void Decorate(uint original, uint copy, Func<Operation, bool>? keep = null)
    {
        keep ??= annotation => !IsExecutionMode(annotation);
        foreach (Operation annotation in Source.AnnotationsOf(original).Where(keep))
        {
            if (annotation is not
                { Op: Op.Decorate, Operands: [_, (uint)Decoration.LinkageAttributes, .., not Imported] })
            {
                uint[] operands = annotation.Renumbered(id => id == annotation[0] ? copy : this[id]);
                Target.Annotate(new Operation(annotation.Op, 0, 0, [copy, .. operands[1..]]));
            }
        }
    }

    public static bool IsExecutionMode(Operation annotation) => annotation.Op is Op.ExecutionMode or Op.ExecutionModeId;

    private uint Copy(Operation original) => original.Op switch
    {
        Op.ExtInstImport => Target.InstructionSet(original.TextAt(0)),
        Op.Function => CopyFunction(Source.Functions[original.Result]),
        Op.TypePointer when Source.ForwardPointers.Contains(original.Result) => OpenPointer(original),
        Op.TypeStruct => CopyStruct(original),
        Op.ConstantNull => Target.Null(this[original.Type]),
        Op.Variable when Source.FindDecoration(original.Result, Decoration.BuiltIn) is { } builtIn =>
            Target.BuiltInVariable((BuiltIn)builtIn[2], this[original.Type], Source.NameOf(original.Result)),
        Op.Variable or (>= Op.SpecConstantTrue and <= Op.SpecConstantOp) => CopyDistinct(original),
        _ => Target.Intern(original.Op, this[original.Type], original.Renumbered(id => this[id])),
    };

    private uint CopyFunction(SpirvFunction function)
    {
        string name = Source.NameOf(function.Id);
        return function.HasBody ? Open() : _resolve(name) ?? Target.Share($"function {name}", Open);

        uint Open()
        {
            _openFunctions.Enqueue(function);
            return Target.NewId();
        }
    }

    private uint CopyDistinct(Operation original)
    {
        uint copy = Target.AddGlobal(
            new Operation(original.Op, this[original.Type], Target.NewId(), original.Renumbered(id => this[id])));
        _copies[original.Result] = copy;
        Decorate(original.Result, copy);
        if (Source.Names.TryGetValue(original.Result, out string? name))
        {
            Target.Name(copy, name);
        }

        if (original is { Op: Op.Variable, Operands: [(uint)StorageClass.CrossWorkgroup, ..] }
            && Source.FindDecoration(original.Result, Decoration.Constant) is null)
        {
            ProgramVariable = Source.NameOf(original.Result);
        }

        return copy;
    }

    // A struct may hold a pointer to itself. The pointer type is declared forward, and defined after the struct.
    private uint CopyStruct(Operation original)
    {
        _openStructs++;
        uint copy = CopyDistinct(original);
        _openStructs--;
        ClosePointers();
        return copy;
    }

    private uint OpenPointer(Operation pointer)
    {
        uint copy = _copies[pointer.Result] = Target.NewId();
        Target.AddGlobal(new Operation(Op.TypeForwardPointer, 0, 0, copy, pointer[0]));
        _openPointers.Enqueue(pointer);
        ClosePointers();
        return copy;
    }

    private void ClosePointers()
    {
        while (_openStructs == 0 && _openPointers.TryDequeue(out Operation? pointer))
        {
            _openStructs++;
            Target.AddGlobal(new Operation(Op.TypePointer, 0, _copies[pointer.Result], pointer[0], this[pointer[1]]));
            _openStructs--;
        }
    }
}

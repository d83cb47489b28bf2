namespace Bodkin.Gpu.Spirv;

/// <summary>A kernel as a module declares it.</summary>
internal sealed record EntryPoint(string Name, SpirvFunction Function);

/// <summary>
/// A module that <see cref="ModuleReader"/> accepted. It has no debug information but names and lines.
/// </summary>
internal sealed class SpirvModule(uint version)
{
    public uint Version => version;

    public AddressingModel Addressing { get; set; }

    /// <summary>Whether each <c>mad</c> is known to have been <c>a * b + c</c> in the source.</summary>
    public bool MadIsContraction { get; set; }

    public int PointerSize => Addressing == AddressingModel.Physical32 ? sizeof(uint) : sizeof(ulong);

    /// <summary>Capabilities, extensions and the source language, which any copy of its code must repeat.</summary>
    public List<Operation> Declarations { get; } = [];

    public List<EntryPoint> EntryPoints { get; } = [];

    public Dictionary<uint, Operation> Definitions { get; } = [];

    public Dictionary<uint, SpirvFunction> Functions { get; } = [];

    public Dictionary<uint, string> Names { get; } = [];

    /// <summary>Decorations and execution modes, by their target.</summary>
    public Dictionary<uint, List<Operation>> Annotations { get; } = [];

    /// <summary>The pointer types that a struct may use before they are defined.</summary>
    public HashSet<uint> ForwardPointers { get; } = [];

    public TypeLayout Layout => field ??= new TypeLayout(this);

    public Operation this[uint id] => Definitions[id];

    /// <summary>The definition of an id that <paramref name="user"/> refers to.</summary>
    public Operation Find(uint id, Operation user) =>
        Definitions.GetValueOrDefault(id) ?? throw user.Malformed($"uses the id {id}, which is not defined");

    public Operation TypeOf(uint value, Operation user) => Find(value, user).Type is not 0 and uint type
        ? Find(type, user)
        : throw user.Malformed($"uses the id {value}, which is not a value");

    public (StorageClass Storage, Operation Pointee) PointerTypeOf(uint value, Operation user) =>
        TypeOf(value, user) is { Op: Op.TypePointer } pointer
            ? ((StorageClass)pointer[0], this[pointer[1]])
            : throw user.Malformed($"uses the id {value}, which is not a pointer");

    public IEnumerable<Operation> AnnotationsOf(uint id) => Annotations.GetValueOrDefault(id) ?? [];

    public Operation? FindDecoration(uint id, Decoration decoration) =>
        AnnotationsOf(id).FirstOrDefault(each => each.Op == Op.Decorate && each[1] == (uint)decoration);

    public string? LinkName(uint id) => FindDecoration(id, Decoration.LinkageAttributes)?.TextAt(2);

    public string NameOf(uint id) => LinkName(id) ?? Names.GetValueOrDefault(id) ?? $"%{id}";

    public SpirvFunction? FindExport(string name) =>
        Functions.Values.FirstOrDefault(function => function.HasBody && LinkName(function.Id) == name);

    /// <summary>The name of the set that an OpExtInst is from.</summary>
    public string SetOf(Operation operation) => Find(operation[0], operation) is { Op: Op.ExtInstImport } set
        ? set.TextAt(0)
        : throw operation.Malformed("does not name an instruction set");

    public OpenClOp? AsOpenCl(Operation operation) =>
        operation.Op == Op.ExtInst && SetOf(operation) == Grammar.OpenClSet ? (OpenClOp)operation[1] : null;

    /// <summary>Gives a specialization constant the value that the program chose.</summary>
    public void Specialize(uint number, byte[] value)
    {
        foreach (Operation constant in Definitions.Values.Where(definition =>
            FindDecoration(definition.Result, Decoration.SpecId)?[2] == number))
        {
            if (constant.Op == Op.SpecConstant)
            {
                Array.Clear(constant.Operands);
                Buffer.BlockCopy(
                    value, 0, constant.Operands, 0, Math.Min(value.Length, Buffer.ByteLength(constant.Operands)));
            }
            else if (constant.Op is Op.SpecConstantTrue or Op.SpecConstantFalse)
            {
                constant.Op = value.Any(part => part != 0) ? Op.SpecConstantTrue : Op.SpecConstantFalse;
            }
        }
    }
}

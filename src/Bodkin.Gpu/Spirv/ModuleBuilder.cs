using System.Runtime.InteropServices;

namespace Bodkin.Gpu.Spirv;

/// <summary>A new module. Its parts may be added in any order; equal types and constants become one.</summary>
internal sealed class ModuleBuilder
{
    // From this version on, an entry point lists all the variables that it uses, and not only the built-in ones.
    private const uint VersionWithFullInterface = 0x10400;

    private readonly SortedSet<Capability> _capabilities = [Capability.Addresses, Capability.Kernel];
    private readonly SortedSet<string> _extensions = new(StringComparer.Ordinal);
    private readonly Dictionary<string, uint> _shared = [];
    private readonly List<(string Name, uint Function)> _kernels = [];
    private readonly List<Operation> _sets = [], _modes = [], _debug = [], _decorations = [], _globals = [];
    private readonly List<Operation> _declarations = [], _functions = [];
    private uint _bound = 1;

    /// <param name="model">The module whose version, addressing and source language this one takes.</param>
    public ModuleBuilder(SpirvModule model)
    {
        Model = model;
        _debug.AddRange(model.Declarations.Where(declaration => declaration.Op == Op.Source).Take(1)
            .Select(source => new Operation(Op.Source, 0, 0, source[0], source[1])));
    }

    public SpirvModule Model { get; }

    public uint Void => Intern(Op.TypeVoid, 0);

    public uint Bool => Intern(Op.TypeBool, 0);

    /// <summary>The type <c>size_t</c>.</summary>
    public uint Size => Integer(Model.PointerSize);

    public uint NewId() => _bound++;

    public uint Integer(int bytes)
    {
        _capabilities.Add(bytes switch
        {
            1 => Capability.Int8,
            2 => Capability.Int16,
            8 => Capability.Int64,
            _ => Capability.Kernel,
        });
        return Intern(Op.TypeInt, 0, (uint)bytes * 8, 0);
    }

    public uint Float(int bytes)
    {
        _capabilities.Add(bytes == sizeof(double) ? Capability.Float64 : Capability.Kernel);
        return Intern(Op.TypeFloat, 0, (uint)bytes * 8);
    }

    public uint Pointer(StorageClass storage, uint pointee) => Intern(Op.TypePointer, 0, (uint)storage, pointee);

    public uint Constant(uint type, int bytes, ulong bits) =>
        Intern(Op.Constant, type, bytes == sizeof(ulong) ? [(uint)bits, (uint)(bits >> 32)] : [(uint)bits]);

    public uint Constant(uint value) => Constant(Integer(sizeof(uint)), sizeof(uint), value);

    // The translator to LLVM aborts on the null constant of a scalar type.
    public uint Null(uint type) => _globals.Find(global => global.Result == type) switch
    {
        { Op: Op.TypeBool } => Intern(Op.ConstantFalse, type),
        { Op: Op.TypeInt or Op.TypeFloat } scalar => Constant(type, (int)(scalar[0] / 8), 0),
        _ => Intern(Op.ConstantNull, type),
    };

    /// <summary>A type or a constant, which is added unless it is there.</summary>
    public uint Intern(Op op, uint type, params uint[] operands) =>
        Share($"{op} {type} {string.Join(' ', operands)}", () => AddGlobal(new Operation(op, type, NewId(), operands)));

    /// <summary>Returns the id that has this key, and creates it if no module has brought it in yet.</summary>
    public uint Share(string key, Func<uint> create) =>
        _shared.TryGetValue(key, out uint id) ? id : _shared[key] = create();

    public uint AddGlobal(Operation operation)
    {
        _globals.Add(operation);
        return operation.Result;
    }

    public uint InstructionSet(string name) => Share($"set {name}", () =>
    {
        _sets.Add(new Operation(Op.ExtInstImport, 0, NewId(), Operation.Encode(name)));
        return _sets[^1].Result;
    });

    /// <summary>The variable of a built-in, in the form that the translator to LLVM expects.</summary>
    public uint BuiltInVariable(BuiltIn builtIn, uint pointerType, string name) => Share($"built-in {builtIn}", () =>
    {
        uint id = AddGlobal(new Operation(Op.Variable, pointerType, NewId(), (uint)StorageClass.Input));
        _capabilities.Add(Capability.Linkage);
        Name(id, name);
        Decorate(id, Decoration.BuiltIn, (uint)builtIn);
        Decorate(id, Decoration.Constant);
        Decorate(id, Decoration.LinkageAttributes, [.. Operation.Encode(name), (uint)LinkageType.Import]);
        return id;
    });

    public void Require(SpirvModule source)
    {
        _capabilities.UnionWith(source.Declarations.Where(each => each.Op == Op.Capability).Select(
            each => (Capability)each[0]));
        _extensions.UnionWith(source.Declarations.Where(each => each.Op == Op.Extension).Select(
            each => each.TextAt(0)));
    }

    public void Name(uint id, string name) => _debug.Add(new Operation(Op.Name, 0, 0, [id, .. Operation.Encode(name)]));

    public void Annotate(Operation annotation) =>
        (annotation.Op is Op.ExecutionMode or Op.ExecutionModeId ? _modes : _decorations).Add(annotation);

    public void AddFunction(List<Operation> code) =>
        (code.Exists(operation => operation.Op == Op.Label) ? _functions : _declarations).AddRange(code);

    public void AddKernel(string name, uint function) => _kernels.Add((name, function));

    public byte[] ToBytes()
    {
        uint[] variables = [.. _globals
            .Where(global => global.Op == Op.Variable)
            .Where(variable => Model.Version >= VersionWithFullInterface || variable[0] == (uint)StorageClass.Input)
            .Select(variable => variable.Result)];
        List<Operation> all =
        [
            .. _capabilities.Select(capability => new Operation(Op.Capability, 0, 0, (uint)capability)),
            .. _extensions.Select(name => new Operation(Op.Extension, 0, 0, Operation.Encode(name))),
            .. _sets,
            new(Op.MemoryModel, 0, 0, (uint)Model.Addressing, (uint)MemoryModel.OpenCL),
            .. _kernels.Select(kernel => new Operation(Op.EntryPoint, 0, 0,
                [(uint)ExecutionModel.Kernel, kernel.Function, .. Operation.Encode(kernel.Name), .. variables])),
            .. _modes, .. _debug, .. _decorations, .. _globals, .. _declarations, .. _functions,
        ];
        const uint Generator = 0, Schema = 0;
        List<uint> words = [Grammar.MagicNumber, Model.Version, Generator, _bound, Schema];
        all.ForEach(operation => operation.WriteTo(words));
        return MemoryMarshal.AsBytes(CollectionsMarshal.AsSpan(words)).ToArray();
    }

    private void Decorate(uint id, Decoration decoration, params uint[] values) =>
        Annotate(new Operation(Op.Decorate, 0, 0, [id, (uint)decoration, .. values]));
}

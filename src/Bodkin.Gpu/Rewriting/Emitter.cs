using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu.Rewriting;

/// <summary>Turns procedures and their values into SPIR-V, at the end of a function that is being written.</summary>
/// <param name="state">The pointer to the struct that holds the work-item's registers.</param>
/// <param name="copier">What is copying the original function, or null in the new kernel's own function.</param>
internal sealed class Emitter(KernelRewriter kernel, FunctionBuilder code, uint state, FunctionCopier? copier)
{
    private const int MaxNesting = 200;
    private const int Dimensions = 3;

    private int _nesting;

    public FunctionBuilder Code => code;

    private ModuleBuilder Module => code.Module;

    public static uint TypeOf(DeviceType type, ModuleBuilder module) => type.Kind switch
    {
        TypeKind.Bool => module.Bool,
        TypeKind.Float => module.Float(type.Size),
        TypeKind.Pointer => module.Pointer(type.Storage, module.Integer(sizeof(byte))),
        _ => module.Integer(type.Size),
    };

    public uint TypeOf(DeviceType type) => TypeOf(type, Module);

    /// <summary>Writes the code of an instrumentation point, for the work-items that pass the filter.</summary>
    public void Insert(Procedure? procedure)
    {
        if (procedure is { Statements.Count: > 0 })
        {
            if (kernel.Plan.IsChosen is { } isChosen)
            {
                code.If(isChosen.Emit(this), () => Emit(procedure));
            }
            else
            {
                Emit(procedure);
            }
        }
    }

    public void Emit(Procedure procedure)
    {
        if (++_nesting > MaxNesting)
        {
            throw KernelException.Mistake($"a procedure is inserted in itself, or nested more than {MaxNesting} deep");
        }

        foreach (Action<Emitter> statement in procedure.Statements)
        {
            statement(this);
        }

        _nesting--;
    }

    /// <summary>Evaluates a value once, here, and returns a value that reuses the result.</summary>
    public Value<T> Hold<T>(Value<T> value)
        where T : unmanaged
    {
        uint id = value.Emit(this);
        return new Value<T>(_ => id);
    }

    public uint Constant(DeviceType type, ulong bits) => type.Kind switch
    {
        TypeKind.Bool => Module.Intern(bits == 0 ? Op.ConstantFalse : Op.ConstantTrue, Module.Bool),
        TypeKind.Pointer => Module.Null(TypeOf(type)),
        _ => Module.Constant(TypeOf(type), type.Size, bits),
    };

    public uint Load(Slot slot) => code.Compute(Op.Load, TypeOf(slot.Type), PointerTo(slot));

    public void Store(Slot slot, uint value) => code.Do(Op.Store, PointerTo(slot), value);

    public uint Load(Value pointer, DeviceType type) =>
        Convert(code.Compute(Op.Load, TypeOf(type.Stored), Cast(pointer, type.Stored)), type.Stored, type);

    public void Store(Value pointer, Value value) => code.Do(
        Op.Store, Cast(pointer, value.Type.Stored), Convert(value.Emit(this), value.Type, value.Type.Stored));

    public uint Atomic(Op op, Value pointer, Value<uint> operand) => code.Compute(
        op, TypeOf(operand.Type), Cast(pointer, operand.Type), Module.Constant((uint)Scope.Device),
        Module.Constant((uint)MemorySemanticsMask.Relaxed), operand.Emit(this));

    /// <summary>
    /// Copies values into new private memory, one every so many bytes, and returns the pointer to it.
    /// </summary>
    public uint Pack(Value[] values, int stride)
    {
        uint words = (uint)Math.Max(1, ((values.Length * stride) + sizeof(ulong) - 1) / sizeof(ulong));
        uint array =
            code.Variable(Module.Intern(Op.TypeArray, 0, Module.Integer(sizeof(ulong)), Module.Constant(words)));
        Value start = Hold(new Value<PrivatePointer<byte>>(
            _ => code.Compute(Op.Bitcast, Module.Pointer(StorageClass.Function, Module.Integer(sizeof(byte))), array)));
        foreach ((int index, Value value) in values.Index())
        {
            uint pointer = start.Plus<byte>((ulong)(index * stride)).Emit(this);
            Store(new Value<PrivatePointer<byte>>(_ => pointer), value);
        }

        return start.Emit(this);
    }

    public void Call(DeviceFunction function, Value[] arguments, Slot? destination)
    {
        (uint callee, uint[] types) = kernel.Linker.Resolve(function);
        (uint Id, uint Type)[] values = function.HasComboParameter
            ? [(Pack(arguments, sizeof(ulong)), Module.Pointer(StorageClass.Function, Module.Integer(sizeof(byte))))]
            : [.. arguments.Select(argument => (argument.Emit(this), TypeOf(argument.Type)))];
        uint result = code.Compute(
            Op.FunctionCall, types[0],
            [callee, .. values.Select((value, i) => Bitcast(value.Id, value.Type, types[i + 1]))]);
        if (destination is not null)
        {
            Store(destination, Bitcast(result, types[0], TypeOf(destination.Type)));
        }
    }

    public uint Convert(uint value, DeviceType from, DeviceType to) => (from.Kind, to.Kind) switch
    {
        _ when TypeOf(from) == TypeOf(to) => value,
        (TypeKind.Pointer, _) =>
            Convert(code.Compute(Op.ConvertPtrToU, TypeOf(DeviceType.Address), value), DeviceType.Address, to),
        (_, TypeKind.Pointer) => code.Compute(Op.ConvertUToPtr, TypeOf(to), Convert(value, from, DeviceType.Address)),
        (_, TypeKind.Bool) => code.Compute(Operator.NotEqual.For(from), Module.Bool, value, Constant(from, 0)),
        (TypeKind.Bool, TypeKind.Float) => Convert(Convert(value, from, DeviceType.Byte), DeviceType.Byte, to),
        (TypeKind.Bool, _) => code.Compute(Op.Select, TypeOf(to), value, Constant(to, 1), Constant(to, 0)),
        (TypeKind.Float, TypeKind.Float) => code.Compute(Op.FConvert, TypeOf(to), value),
        (TypeKind.Float, _) =>
            code.Compute(to.Kind == TypeKind.Signed ? Op.ConvertFToS : Op.ConvertFToU, TypeOf(to), value),
        (_, TypeKind.Float) =>
            code.Compute(from.Kind == TypeKind.Signed ? Op.ConvertSToF : Op.ConvertUToF, TypeOf(to), value),
        _ => code.Compute(from.Kind == TypeKind.Signed ? Op.SConvert : Op.UConvert, TypeOf(to), value),
    };

    public uint Read(BuiltIn builtIn, int dimension)
    {
        uint vector = Module.Intern(Op.TypeVector, 0, Module.Size, Dimensions);
        uint variable =
            Module.BuiltInVariable(builtIn, Module.Pointer(StorageClass.Input, vector), $"__spirv_BuiltIn{builtIn}");
        uint value =
            code.Compute(Op.CompositeExtract, Module.Size, code.Compute(Op.Load, vector, variable), (uint)dimension);
        return Convert(value, new DeviceType(TypeKind.Unsigned, Module.Model.PointerSize), DeviceType.Address);
    }

    /// <summary>A value of the original code, which an instruction uses or computes, as 64 bits.</summary>
    public uint BitsOf(Instruction instruction, uint id, int component)
    {
        if (instruction.Block.Kernel.Plan != kernel.Plan || instruction.Source.Owner != copier?.Function)
        {
            throw KernelException.Mistake($"a value of the {instruction} is used outside that instruction's function");
        }

        Operation type = instruction.Module.TypeOf(id, instruction.Source);
        uint value = copier!.Map(id);
        if (type.Op == Op.TypeVector)
        {
            type = instruction.Module[type[0]];
            value = code.Compute(Op.CompositeExtract, copier.Map(type.Result), value, (uint)component);
        }

        var bits = new DeviceType(TypeKind.Unsigned, (int)instruction.Module.Layout.SizeOf(type));
        return type.Op switch
        {
            Op.TypePointer => code.Compute(Op.ConvertPtrToU, TypeOf(DeviceType.Address), value),
            Op.TypeBool => Convert(value, DeviceType.Of(typeof(bool)), DeviceType.Address),
            _ => Convert(Bitcast(value, copier.Map(type.Result), TypeOf(bits)), bits, DeviceType.Address),
        };
    }

    /// <summary>In the new kernel's own function: the address of an argument's memory, or else of a variable.</summary>
    public uint AddressOf(Operation root, int? argument) => code.Compute(
        Op.ConvertPtrToU, TypeOf(DeviceType.Address),
        argument is int index ? kernel.Arguments[index] : kernel.Importer[root.Result]);

    private uint Bitcast(uint value, uint from, uint to) => from == to ? value : code.Compute(Op.Bitcast, to, value);

    private uint Cast(Value pointer, DeviceType pointee) =>
        Bitcast(pointer.Emit(this), TypeOf(pointer.Type), Module.Pointer(pointer.Type.Storage, TypeOf(pointee)));

    private uint PointerTo(Slot slot) => slot.Owner == kernel.Plan
        ? code.Compute(
            Op.InBoundsPtrAccessChain, Module.Pointer(StorageClass.Function, TypeOf(slot.Type)), state,
            Module.Constant(0), Module.Constant((uint)slot.Index))
        : throw KernelException.Mistake("a procedure uses a register, a counter or memory of another kernel");
}

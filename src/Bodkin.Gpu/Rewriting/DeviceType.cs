using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu.Rewriting;

internal enum TypeKind
{
    Bool,
    Signed,
    Unsigned,
    Float,
    Pointer,
}

/// <summary>
/// The device's type for a C# type. Every pointer is a pointer to bytes, and is cast where it is used.
/// </summary>
/// <param name="Size">In bytes. A pointer counts as 8, even where it takes 4.</param>
internal sealed record DeviceType(TypeKind Kind, int Size, StorageClass Storage = default, Type? Pointee = null)
{
    public static DeviceType Address { get; } = new(TypeKind.Unsigned, sizeof(ulong));

    public static DeviceType Byte { get; } = new(TypeKind.Unsigned, sizeof(byte));

    /// <summary>A bool is a byte in memory.</summary>
    public DeviceType Stored => Kind == TypeKind.Bool ? Byte : this;

    public static DeviceType Of(Type type) => Find(type) ?? throw Refuse(type);

    public static DeviceType? Find(Type type) => Type.GetTypeCode(type) switch
    {
        TypeCode.Boolean => new(TypeKind.Bool, 1),
        TypeCode.SByte => new(TypeKind.Signed, 1),
        TypeCode.Int16 => new(TypeKind.Signed, 2),
        TypeCode.Int32 => new(TypeKind.Signed, 4),
        TypeCode.Int64 => new(TypeKind.Signed, 8),
        TypeCode.Byte => Byte,
        TypeCode.UInt16 => new(TypeKind.Unsigned, 2),
        TypeCode.UInt32 => new(TypeKind.Unsigned, 4),
        TypeCode.UInt64 => Address,
        TypeCode.Single => new(TypeKind.Float, 4),
        TypeCode.Double => new(TypeKind.Float, 8),
        _ when !type.IsGenericType => null,
        _ when type.GetGenericTypeDefinition() == typeof(GlobalPointer<>) =>
            PointerIn(StorageClass.CrossWorkgroup, type),
        _ when type.GetGenericTypeDefinition() == typeof(PrivatePointer<>) => PointerIn(StorageClass.Function, type),
        _ => null,
    };

    public static ArgumentException Refuse(Type type) => new(
        $"A device value is a bool, a number, an enum, a GlobalPointer or a PrivatePointer, and not {type.Name}.");

    /// <summary>
    /// Whether a module's type is this one. SPIR-V keeps no signedness, and structs are compared only by their size.
    /// </summary>
    public bool Matches(Operation type, SpirvModule module) => Kind switch
    {
        TypeKind.Bool => type.Op == Op.TypeBool,
        TypeKind.Pointer => type.Op == Op.TypePointer && type[0] == (uint)Storage && PointsTo(module[type[1]], module),
        _ => type.Op == (Kind == TypeKind.Float ? Op.TypeFloat : Op.TypeInt) && type[0] == Size * 8,
    };

    public override string ToString() => Kind switch
    {
        TypeKind.Bool => "bool",
        TypeKind.Float => Size == sizeof(float) ? "float" : "double",
        TypeKind.Pointer => $"{Storage.ToSpace().ToString().ToLowerInvariant()} "
            + $"{Find(Pointee!)?.ToString() ?? $"{Pointee!.Name} /* {PointeeSize} bytes */"}*",
        _ => (Kind == TypeKind.Unsigned ? "u" : "")
            + Size switch { 1 => "char", 2 => "short", 4 => "int", _ => "long" },
    };

    private ulong PointeeSize => (ulong)System.Runtime.CompilerServices.RuntimeHelpers.SizeOf(Pointee!.TypeHandle);

    private static DeviceType PointerIn(StorageClass storage, Type pointer) =>
        new(TypeKind.Pointer, sizeof(ulong), storage, pointer.GenericTypeArguments[0]);

    private bool PointsTo(Operation pointee, SpirvModule module) => Find(Pointee!)?.Stored.Matches(pointee, module)
        ?? (pointee.Op is Op.TypeStruct or Op.TypeVector or Op.TypeArray
            && module.Layout.SizeOf(pointee) == PointeeSize);
}

/// <summary>
/// An operator's opcode for each kind of operand. <see cref="Op.Nop"/> stands where it does not apply.
/// </summary>
internal sealed record Operator(string Symbol, Op Signed, Op Unsigned, Op Float = Op.Nop, Op Bool = Op.Nop)
{
    public static readonly Operator
        Add = new("+", Op.IAdd, Op.IAdd, Op.FAdd),
        Subtract = new("-", Op.ISub, Op.ISub, Op.FSub),
        Multiply = new("*", Op.IMul, Op.IMul, Op.FMul),
        Divide = new("/", Op.SDiv, Op.UDiv, Op.FDiv),
        Remainder = new("%", Op.SRem, Op.UMod, Op.FRem),
        And = new("&", Op.BitwiseAnd, Op.BitwiseAnd, Bool: Op.LogicalAnd),
        Or = new("|", Op.BitwiseOr, Op.BitwiseOr, Bool: Op.LogicalOr),
        Xor = new("^", Op.BitwiseXor, Op.BitwiseXor, Bool: Op.LogicalNotEqual),
        ShiftLeft = new("<<", Op.ShiftLeftLogical, Op.ShiftLeftLogical),
        ShiftRight = new(">>", Op.ShiftRightArithmetic, Op.ShiftRightLogical),
        Less = new("<", Op.SLessThan, Op.ULessThan, Op.FOrdLessThan),
        AtMost = new("<=", Op.SLessThanEqual, Op.ULessThanEqual, Op.FOrdLessThanEqual),
        Equal = new("==", Op.IEqual, Op.IEqual, Op.FOrdEqual, Op.LogicalEqual),
        NotEqual = new("!=", Op.INotEqual, Op.INotEqual, Op.FUnordNotEqual, Op.LogicalNotEqual);

    public Op For(DeviceType type) => type.Kind switch
    {
        TypeKind.Signed => Signed,
        TypeKind.Unsigned => Unsigned,
        TypeKind.Float => Float,
        TypeKind.Bool => Bool,
        _ => Op.Nop,
    } is not Op.Nop and Op op ? op : throw new InvalidOperationException($"A {type} has no operator {Symbol}.");
}

namespace Bodkin.Gpu.Spirv;

/// <summary>The sizes and the names of a module's types, as OpenCL C has them.</summary>
internal sealed class TypeLayout(SpirvModule module)
{
    private readonly Dictionary<Operation, (ulong Size, ulong Alignment)> _known = [];

    /// <summary>With padding, as <c>sizeof</c> gives it. An opaque type has none.</summary>
    public ulong SizeOf(Operation type) => Measure(type).Size;

    /// <summary>The bytes that a load or a store touches. A vector of three takes the room of four.</summary>
    public ulong AccessSizeOf(Operation type) =>
        type.Op == Op.TypeVector ? SizeOf(module[type[0]]) * type[1] : SizeOf(type);

    /// <summary>SPIR-V for OpenCL does not say whether an integer has a sign.</summary>
    public string NameOf(Operation type) => type.Op switch
    {
        Op.TypeVoid => "void",
        Op.TypeBool => "bool",
        Op.TypeInt => type[0] switch { 8 => "char", 16 => "short", 32 => "int", _ => "long" },
        Op.TypeFloat => type[0] switch { 16 => "half", 32 => "float", _ => "double" },
        Op.TypeVector => $"{NameOf(module[type[0]])}{type[1]}",
        Op.TypeArray or Op.TypeStruct => $"{module.NameOf(type.Result).Replace('.', ' ')} /* {SizeOf(type)} bytes */",
        Op.TypePointer => $"{((StorageClass)type[0]).ToSpace().ToString().ToLowerInvariant()} "
            + $"{(module[type[1]].Op == Op.TypePointer ? "void*" : NameOf(module[type[1]]))}*",
        _ => type.Name["OpType".Length..].ToLowerInvariant(),
    };

    public IEnumerable<(ulong Offset, Operation Type)> MembersOf(Operation type)
    {
        ulong end = 0;
        foreach (Operation member in type.Ids.Select(id => module[id]))
        {
            ulong offset = Align(end, AlignmentIn(type, member));
            end = offset + SizeOf(member);
            yield return (offset, member);
        }
    }

    public static ulong Align(ulong offset, ulong alignment) => (offset + alignment - 1) / alignment * alignment;

    private (ulong Size, ulong Alignment) Measure(Operation type)
    {
        if (!_known.TryGetValue(type, out var layout))
        {
            _known[type] = layout = type.Op switch
            {
                Op.TypeBool => Natural(1),
                Op.TypeInt or Op.TypeFloat => Natural(type[0] / 8),
                Op.TypePointer => Natural((ulong)module.PointerSize),
                Op.TypeVector => Natural(SizeOf(module[type[0]]) * (type[1] == 3 ? 4 : type[1])),
                Op.TypeArray => (SizeOf(module[type[0]]) * LengthOf(type), Measure(module[type[0]]).Alignment),
                Op.TypeStruct => MeasureStruct(type),
                _ => Natural(0),
            };
        }

        return layout;

        static (ulong, ulong) Natural(ulong size) => (size, Math.Max(size, 1));
    }

    private (ulong Size, ulong Alignment) MeasureStruct(Operation type)
    {
        ulong end = MembersOf(type).Select(member => member.Offset + SizeOf(member.Type)).LastOrDefault();
        ulong alignment = type.Ids.Select(member => AlignmentIn(type, module[member])).DefaultIfEmpty(1UL).Max();
        return (Align(end, alignment), alignment);
    }

    private ulong AlignmentIn(Operation owner, Operation member) =>
        module.FindDecoration(owner.Result, Decoration.CPacked) is null ? Measure(member).Alignment : 1;

    private ulong LengthOf(Operation array) => module[array[1]] is { Op: Op.Constant or Op.SpecConstant } length
        ? length[0] | ((ulong)length.Operands.ElementAtOrDefault(1) << 32)
        : throw new KernelException($"unsupported SPIR-V at word {array.Offset}: an array has a computed length");
}

internal static class StorageExtensions
{
    public static AddressSpace ToSpace(this StorageClass storage) => storage switch
    {
        StorageClass.CrossWorkgroup => AddressSpace.Global,
        StorageClass.UniformConstant => AddressSpace.Constant,
        StorageClass.Workgroup => AddressSpace.Local,
        StorageClass.Generic => AddressSpace.Generic,
        _ => AddressSpace.Private,
    };
}

using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu.Rewriting;

/// <summary>Brings the high-level functions that a kernel calls into its module, and checks their signatures.</summary>
internal sealed class Linker
{
    private readonly List<Importer> _modules;

    public Linker(IEnumerable<SpirvModule> modules, ModuleBuilder target) =>
        _modules = [.. modules.Select(module => new Importer(module, target, ResolveImport))];

    /// <summary>The function's id, and the types of its result and its parameters.</summary>
    public (uint Id, uint[] Types) Resolve(DeviceFunction declared)
    {
        (Importer module, SpirvFunction function) = Find(declared.Name);
        SpirvModule source = module.Source;
        Operation result = source[function.Definition.Type];
        Operation[] parameters = [.. function.Parameters.Select(parameter => source[parameter.Type])];
        bool matches = (declared.Result?.Matches(result, source) ?? result.Op == Op.TypeVoid)
            && (declared.HasComboParameter
                ? IsCombination(declared, parameters, source)
                : parameters.Length == declared.ArgumentCount
                    && declared.Parameters.Zip(parameters).All(pair => pair.First.Matches(pair.Second, source)));
        return matches
            ? (module[function.Id], [.. parameters.Prepend(result).Select(type => module[type.Result])])
            : throw KernelException.Mistake(
                $"the tool declares '{declared}', but the module defines '{source.Layout.NameOf(result)} "
                + $"{declared.Name}({string.Join(", ", parameters.Select(Spell))})'");

        string Spell(Operation type) => declared.HasComboParameter && AsStruct(type, source) is { } members
            ? $"private struct {{ {string.Concat(source.Layout.MembersOf(members).Select(
                member => $"{source.Layout.NameOf(member.Type)} /* at {member.Offset} */; "))}}}*"
            : source.Layout.NameOf(type);
    }

    public void CopyFunctions()
    {
        while (_modules.Exists(module => module.CopyFunctions()))
        {
        }
    }

    private static Operation? AsStruct(Operation type, SpirvModule source) =>
        type is { Op: Op.TypePointer, Operands: [(uint)StorageClass.Function, uint pointee] }
        && source[pointee].Op == Op.TypeStruct ? source[pointee] : null;

    // Only a pointer to a struct can be checked against the arguments. Any other private pointer is accepted.
    private static bool IsCombination(DeviceFunction declared, Operation[] parameters, SpirvModule source) =>
        parameters is [{ Op: Op.TypePointer, Operands: [(uint)StorageClass.Function, _] } pointer]
        && (AsStruct(pointer, source) is not { } members
            || (source.Layout.SizeOf(members) <= (ulong)declared.ArgumentCount * sizeof(ulong)
                && declared.Parameters.Index().All(argument => source.Layout.MembersOf(members).Any(member =>
                    member.Offset == (ulong)argument.Index * sizeof(ulong)
                    && argument.Item.Stored.Matches(member.Type, source)))));

    // Mangled names are built-in functions that SPIR-V has no instruction for.
    private uint? ResolveImport(string name) =>
        name.StartsWith("_Z", StringComparison.Ordinal) && _modules.All(each => each.Source.FindExport(name) is null)
            ? null
            : Find(name) is var (module, function) ? module[function.Id] : null;

    private (Importer Module, SpirvFunction Function) Find(string name) =>
        _modules.FindAll(module => module.Source.FindExport(name) is not null) switch
        {
            [var only] => (only, only.Source.FindExport(name)!),
            [] => throw KernelException.Mistake($"no module that is linked with the kernel defines {name}"),
            _ => throw KernelException.Mistake($"several modules that are linked with the kernel define {name}"),
        };
}

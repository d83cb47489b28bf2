using System.Runtime.CompilerServices;
using System.Text.RegularExpressions;
using Mono.Cecil;

namespace Bodkin.UnitTests;

/// <summary>The compiled engine keeps to the layers of the table in docs/architecture.md.</summary>
public sealed partial class LayeringTests
{
    private static readonly string Root = FindRoot();
    private static readonly string Engine = Path.Combine(Root, "src", "Bodkin");
    private static readonly ModuleDefinition Module = ModuleDefinition.ReadModule(typeof(Tool).Assembly.Location);

    /// <summary>Each folder's row in the table.</summary>
    private static readonly Dictionary<string, int> Layers = File.ReadLines(Path.Combine(Root, "docs/architecture.md"))
        .SkipWhile(line => !line.StartsWith("| Folder |", StringComparison.Ordinal))
        .TakeWhile(line => line.StartsWith('|'))
        .SelectMany((row, index) => Quoted().Matches(row.Split('|')[1]).Select(name => (name.Groups[1].Value, index)))
        .ToDictionary();

    /// <summary>Each type's folder, since a public type has the same namespace wherever it is declared.</summary>
    private static readonly Dictionary<string, string> Folders =
        (from file in Directory.GetFiles(Engine, "*.cs", SearchOption.AllDirectories)
         from type in Declaration().Matches(File.ReadAllText(file))
         select (type.Groups[1].Value, Path.GetRelativePath(Engine, file).Split('/')[0])).Distinct().ToDictionary();

    [Fact]
    public void The_table_has_every_folder() => Assert.Equal(Folders.Values.Distinct().Order(), Layers.Keys.Order());

    [Fact]
    public void No_folder_uses_one_of_a_higher_layer() => Assert.Empty(
        from use in Uses()
        where Layers[Folders[use.Used]] > Layers[Folders[use.User]]
        select $"{Folders[use.User]}/{use.User} uses {Folders[use.Used]}/{use.Used}");

    [Theory]
    [InlineData("Dispatcher", "StolenRegisters")] // a call
    [InlineData("ThreadList", "GuestThread")] // a type argument
    [InlineData("IToolEvents", "IInstrumenter")] // a base
    [InlineData("CacheGates", "Snippets")] // in a lambda
    public void A_use_is_found(string user, string used) => Assert.Contains((user, used), Uses());

    [Theory]
    [InlineData(typeof(Bodkin.Contexts.CallingContexts))]
    [InlineData(typeof(Bodkin.Debugger.DebugServer))]
    [InlineData(typeof(Bodkin.Taint.LabelTracker))]
    public void A_library_sees_only_the_public_api(Type library) => Assert.DoesNotContain(
        typeof(Tool).Assembly.GetCustomAttributes(false).OfType<InternalsVisibleToAttribute>(),
        friend => friend.AssemblyName == library.Assembly.GetName().Name);

    private static IEnumerable<(string User, string Used)> Uses() =>
        (from type in Module.GetTypes()
         from used in Mentions(type).OfType<TypeReference>().SelectMany(Parts)
         where used.Scope == Module && Folders.ContainsKey(NameOf(type)) && Folders.ContainsKey(NameOf(used))
         select (NameOf(type), NameOf(used))).Distinct();

    private static IEnumerable<TypeReference?> Mentions(TypeDefinition type) =>
    [
        type.BaseType,
        .. type.Interfaces.Select(each => each.InterfaceType),
        .. type.Fields.Select(field => field.FieldType),
        .. type.Methods.SelectMany(Mentions),
        .. type.Methods.Where(method => method.HasBody).SelectMany(method => (IEnumerable<TypeReference?>)
        [
            .. method.Body.Variables.Select(variable => variable.VariableType),
            .. method.Body.ExceptionHandlers.Select(handler => handler.CatchType),
            .. method.Body.Instructions.SelectMany(instruction => instruction.Operand switch
            {
                MethodReference called => Mentions(called),
                FieldReference field => [field.DeclaringType, field.FieldType],
                var other => [other as TypeReference],
            }),
        ]),
    ];

    private static IEnumerable<TypeReference?> Mentions(MethodReference method) =>
    [
        method.DeclaringType,
        method.ReturnType,
        .. method.Parameters.Select(parameter => parameter.ParameterType),
        .. (method as GenericInstanceMethod)?.GenericArguments ?? [],
    ];

    private static IEnumerable<TypeReference> Parts(TypeReference type) => type switch
    {
        GenericInstanceType generic => [generic.ElementType, .. generic.GenericArguments.SelectMany(Parts)],
        FunctionPointerType pointer =>
            [.. Parts(pointer.ReturnType), .. pointer.Parameters.SelectMany(each => Parts(each.ParameterType))],
        TypeSpecification wrapper => Parts(wrapper.ElementType),
        _ => type.IsGenericParameter ? [] : [type],
    };

    // Nested types, and so closures, count as the type that holds them.
    private static string NameOf(TypeReference type) =>
        type.IsNested ? NameOf(type.DeclaringType) : type.Name.Split('`')[0];

    private static string FindRoot()
    {
        var folder = new DirectoryInfo(AppContext.BaseDirectory);
        while (!File.Exists(Path.Combine(folder.FullName, "Bodkin.slnx")))
        {
            folder = folder.Parent ?? throw new DirectoryNotFoundException("The tests are not in the repository.");
        }

        return folder.FullName;
    }

    [GeneratedRegex(@"`(\w+)`")]
    private static partial Regex Quoted();

    [GeneratedRegex(@"(?m)^(?:public|internal) (?:\w+ )*(?:class|struct|enum|interface|record|delegate \w+) (\w+)")]
    private static partial Regex Declaration();
}

using System.Reflection;
using System.Reflection.Metadata;
using System.Reflection.PortableExecutable;
using System.Xml.Linq;

namespace Bodkin.Tests.Layering;

/// <summary>One project talks to the C library, and users' tools cannot see how.</summary>
public sealed class NativeImportTests
{
    private const string Linux = "Bodkin.Linux";

    public static TheoryData<string> OtherProjects => new(
        Directory.GetFiles(Path.Combine(Repository.Root, "src"), "*.csproj", SearchOption.AllDirectories)
            .Select(path => Path.GetFileNameWithoutExtension(path))
            .Where(name => name != Linux));

    [Theory]
    [MemberData(nameof(OtherProjects))]
    public void No_other_project_has_a_native_import(string project) => Assert.Empty(Read(project, NativeImports));

    [Fact]
    public void Imports_of_both_kinds_are_found_in_the_project_that_has_them()
    {
        var imports = Read(Linux, NativeImports);

        Assert.Contains("Libc.Syscall", imports);
        Assert.Contains("Bare.Call", imports);
    }

    [Fact]
    public void Only_the_names_of_system_calls_are_public() => Assert.Equal(["SystemCall"], Read(Linux, PublicTypes));

    // Bare code binds a method to a linker symbol as an internal call, and not as a P/Invoke.
    private static IEnumerable<string> NativeImports(MetadataReader assembly) =>
        from method in assembly.MethodDefinitions.Select(assembly.GetMethodDefinition)
        where method.Attributes.HasFlag(MethodAttributes.PinvokeImpl)
            || method.ImplAttributes.HasFlag(MethodImplAttributes.InternalCall)
        let type = assembly.GetTypeDefinition(method.GetDeclaringType())
        select $"{assembly.GetString(type.Name)}.{assembly.GetString(method.Name)}";

    private static IEnumerable<string> PublicTypes(MetadataReader assembly) =>
        from type in assembly.TypeDefinitions.Select(assembly.GetTypeDefinition)
        where (type.Attributes & TypeAttributes.VisibilityMask) == TypeAttributes.Public
        select assembly.GetString(type.Name);

    private static List<string> Read(string project, Func<MetadataReader, IEnumerable<string>> query)
    {
        var settings = XDocument.Load(Path.Combine(Repository.Root, "src", project, $"{project}.csproj"));
        var name = settings.Descendants("AssemblyName").SingleOrDefault()?.Value ?? project;

        var built = Repository.Artifact($"bin/{project}");
        Assert.True(Directory.Exists(built), $"{project} has not been built. Run: make compile");

        // Building and publishing write to different folders.
        var newest = Directory.GetFiles(built, $"{name}.dll", SearchOption.AllDirectories)
            .MaxBy(File.GetLastWriteTimeUtc)!;
        using var file = new PEReader(File.OpenRead(newest));
        return [.. query(file.GetMetadataReader())];
    }
}

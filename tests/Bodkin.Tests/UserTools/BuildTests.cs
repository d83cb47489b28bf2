namespace Bodkin.Tests.UserTools;

/// <summary>What the SDK is asked to do. Each test here runs it, and two go all the way to an executable.</summary>
public sealed class BuildTests
{
    [Fact]
    public void A_file_may_use_packages_properties_and_pointers()
    {
        using var workshop = new Workshop(cacheName: $"{Workshop.OddName} cache");
        workshop.Write("bodkin.cs", """
            #!/usr/bin/env bodkin
            /*
            #:package Only.A.Comment@1.0
            */
            #:package System.Numerics.Tensors@10.0.0
            // The engine has another version of this one.
            #:package System.IO.Hashing@10.0.1
            #:property DefineConstants=ONE;TWO
            using System.IO.Hashing;
            using System.Numerics.Tensors;
            using Bodkin;

            var tool = new Tool(args);
            #if TWO
            tool.OnExit(_ => tool.Output.Write($"{TensorPrimitives.Dot([1f, 2, 3], [4f, 5, 6])} {Check():x} é"));
            #endif
            tool.Run();

            static unsafe uint Check()
            {
                fixed (byte* digits = "123456789"u8) return Crc32.HashToUInt32(new ReadOnlySpan<byte>(digits, 9));
            }
            """);

        workshop.Build("bodkin.cs", "--", "/bin/echo", "hello")
            .ExpectSuccess().ExpectOutput("hello\n").ExpectErrorMatch(@"\A\z");

        Assert.Equal("32 cbf43926 é", File.ReadAllText(workshop.Scratch["bodkin.out"]));
    }

    [Fact]
    public void Errors_point_at_the_users_lines_and_a_wrong_argument_is_one()
    {
        using var workshop = new Workshop();
        var file = $"{Workshop.OddName}.cs";
        workshop.Write(file, """
            using Bodkin;
            var tool = new Tool(args);
            tool.OnBlock(block => block.Before.Call(Add, tool.PerThread<int>()));
            tool.Run();
            static void Add(ref long total) => total++;
            """.ReplaceLineEndings("\r\n"));

        var outcome = workshop.Build(file, "--", "/bin/echo", "hello");

        outcome.Expect(Ending.Exit(Product.OwnFailure)).ExpectOutput("");
        Assert.Collection(
            outcome.Error.TrimEnd().Split('\n'),
            line => Assert.StartsWith(
                $"{file}(3,46): error BK0002: Parameter 'total' of 'Add' is 'ref long', but is given 'ref int'", line),
            line => Assert.Equal($"bodkin: cannot build {file}", line));
    }

    [Fact]
    public void A_native_function_that_is_missing_is_named()
    {
        using var workshop = new Workshop();
        workshop.Write("native.cs", """
            var tool = new Bodkin.Tool(args);
            tool.OnExit(_ => no_such_function());
            tool.Run();
            [System.Runtime.InteropServices.DllImport("libc")] static extern void no_such_function();
            """);

        var outcome = workshop.Build("native.cs", "--", "/bin/true").Expect(Ending.Exit(Product.OwnFailure));

        Assert.Contains("No native library has no_such_function.", outcome.Error, StringComparison.Ordinal);
    }

    [Fact]
    public void A_project_is_built_once_and_again_when_any_of_its_inputs_changes()
    {
        const string Project = "my tool/calls.csproj";
        using var workshop = new Workshop();
        workshop.Write(Project, """
            <Project Sdk="Microsoft.NET.Sdk">
              <Import Project="../shared/common.props" />
              <ItemGroup>
                <ProjectReference Include="../words/Words.csproj" />
                <Compile Include="../shared/Routines.cs" />
              </ItemGroup>
            </Project>
            """);
        workshop.Write("my tool/Program.cs", """
            var tool = new Bodkin.Tool(args);
            var count = tool.PerThread<long>();
            tool.OnBlock(block => block.Before.Call(Routines.Add, count, block.InstructionCount));
            tool.OnExit(_ => tool.Output.WriteLine($"{Words.Count(tool)} {count.Values.Sum()}"));
            tool.Run();
            """);
        workshop.Write("shared/common.props", "<Project />");
        workshop.Write("shared/Routines.cs", "class Routines { public static void Add(ref long a, int b) => a += b; }");
        workshop.Write("words/Words.cs", """
            public class Words { public static string Count(Bodkin.Tool tool) => "Count"; }
            """);
        workshop.Write("words/Words.csproj", """
            <Project Sdk="Microsoft.NET.Sdk">
              <PropertyGroup><TargetFramework>net10.0</TargetFramework></PropertyGroup>
              <ItemGroup><PackageReference Include="Bodkin" Version="0.1.0" /></ItemGroup>
            </Project>
            """);

        workshop.ExpectTally(workshop.Build(Project, "--", Workshop.Tallied).ExpectErrorMatch(@"\A\z"), "calls.out");

        Assert.Equal(2, Directory.GetFileSystemEntries(workshop.Scratch["my tool"]).Length);
        string[] inputs =
        [
            Project, "my tool/Program.cs", "my tool/deeper/New.cs", "shared/common.props", "shared/Routines.cs",
            "words/Words.cs", "words/Words.csproj", "Directory.Build.props",
        ];
        foreach (var input in inputs)
        {
            var original = File.Exists(workshop.Scratch[input]) ? File.ReadAllText(workshop.Scratch[input]) : null;
            workshop.Write(input, $"{original}\n");
            workshop.Cached(Project, "--", "/bin/true").ExpectError(Product.OwnFailure, Workshop.NoSdkMessage);

            File.Delete(workshop.Scratch[input]);
            if (original is not null)
            {
                workshop.Write(input, original);
            }

            workshop.ExpectTally(workshop.Cached("-t", Project, "--", Workshop.Tallied), "calls.out");
        }
    }
}

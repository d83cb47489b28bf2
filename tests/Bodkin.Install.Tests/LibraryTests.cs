using System.IO.Compression;

namespace Bodkin.Install.Tests;

/// <summary>The project of docs/install.md builds with the packages and the SDK alone.</summary>
public sealed class LibraryTests(Release release)
{
    [Fact]
    public void A_tool_is_published()
    {
        var bench = Project("Bodkin", "a tool", Workbench.CodeOf("README.md", "csharp"));

        Assert.DoesNotMatch(@"warning [A-Z]+\d+", Dotnet(bench, "publish", "-o", "out").ExpectSuccess().Output);

        bench.ExpectExactCount("out/mine");
        bench.ExpectNativeStart("out/mine");
        Assert.Contains("--debug", bench.Command("out/mine", "--help").Run().ExpectSuccess().Output);
    }

    [Fact]
    public void A_GPU_tool_is_published()
    {
        var bench = Project("Bodkin.Gpu", "a GPU tool", Workbench.CodeOf("docs/gpu.md", "csharp"));

        Assert.DoesNotMatch(@"warning [A-Z]+\d+", Dotnet(bench, "publish", "-o", "out").ExpectSuccess().Output);

        Assert.Equal("k 256\n", bench.ReportOnKernel("out/mine"));
    }

    [Fact]
    public void The_analyzer_runs_and_a_tool_that_would_not_work_is_warned_of()
    {
        var bench = Project("Bodkin", "a wrong tool", "Console.WriteLine(new Bodkin.Tool(args).Name);");

        string log = Dotnet(bench, "publish", "-p:PublishAot=false").ExpectSuccess().Output;

        Assert.Contains("warning BK0005", log);
        Assert.Contains("warning BK0100", log);
    }

    [Fact]
    public void Each_library_with_a_public_API_is_packed_with_its_documentation()
    {
        string[] packed = [.. EntriesOf("Bodkin"), .. EntriesOf("Bodkin.Gpu")];
        string[] apis =
            Directory.GetFiles($"{Repository.Root}/src", "PublicAPI.Shipped.txt", SearchOption.AllDirectories);

        Assert.NotEmpty(apis);
        Assert.All(apis.Select(api => Path.GetFileName(Path.GetDirectoryName(api))), library =>
        {
            Assert.Contains($"lib/net10.0/{library}.dll", packed);
            Assert.Contains($"lib/net10.0/{library}.xml", packed);
        });

        string[] EntriesOf(string package)
        {
            using var archive = ZipFile.OpenRead($"{release.Packages}/{package}.{release.Version}.nupkg");
            return [.. archive.Entries.Select(entry => entry.FullName)];
        }
    }

    // A build server would outlive the test. The SDK is quicker without profiling, and fails with a space in TMPDIR.
    private Outcome Dotnet(Workbench bench, params string[] arguments) =>
        bench.Command(["dotnet", .. arguments, "--disable-build-servers"])
            .WithVariables("DOTNET_TieredPGO=0", $"TMPDIR={release.User.PlainFolder}").Run();

    private Workbench Project(string package, string folder, string code)
    {
        var bench = new Workbench(release.User, folder);
        bench.Write("mine.csproj", Workbench.CodeOf("docs/install.md", "xml").Replace("\"Bodkin\"", $"\"{package}\""));
        bench.Write("Program.cs", code);
        bench.Write("nuget.config", $"""
            <configuration>
              <packageSources><add key="bodkin" value="{release.Packages}" /></packageSources>
            </configuration>
            """);
        return bench;
    }
}

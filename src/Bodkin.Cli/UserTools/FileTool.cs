using System.Text;

namespace Bodkin.Cli.UserTools;

/// <summary>A tool in one file. A copy of its text is built; of its neighbours, only nuget.config matters.</summary>
internal sealed class FileTool(OsString source, ToolKind kind) : UserTool(source, kind)
{
    protected override string Identity => field ??= Kind.NewKey().Add(Encoding.UTF8.GetBytes(Text)).ToString();

    private byte[] Bytes => field ??= UserFiles.Read(Source);

    private string Text => field ??= SourceText.Decode(Bytes, Source);

    protected override void AddShortcut(string executable)
    {
        if (Kind == ToolKind.Cpu)
        {
            Shortcut.Add(Bytes, executable);
        }
    }

    protected override string? FindBuilt() => ToolCache.Find(Identity);

    protected override string Build(ToolBuild build)
    {
        (string properties, string packages) = Directives.ToProjectXml(Text, Source);
        string copy = Path.Join(build.Folder, "tool.cs");
        string project = Path.Join(build.Folder, "tool.csproj");
        string folder = Path.GetDirectoryName(Source.Within(Files.WorkingDirectory()).Text)!;
        File.WriteAllText(copy, Text);
        File.WriteAllText(project, $"""
            <Project>
              <Import Project="sdk/Bodkin.File.props" />
              <PropertyGroup>
                <RestoreRootConfigDirectory>{ToolBuild.Escape(folder)}</RestoreRootConfigDirectory>
                {properties}
              </PropertyGroup>
              <ItemGroup>{packages}</ItemGroup>
              <Import Project="Sdk.targets" Sdk="Microsoft.NET.Sdk" />
            </Project>
            """);
        return ToolCache.Add(Identity, build.Publish(project, aliases: [project, copy]));
    }
}

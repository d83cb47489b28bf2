using Bodkin.Cli.UserTools;

namespace Bodkin.Cli.Commands;

/// <summary><c>bodkin build FILE -o OUTPUT</c>: makes a tool an executable that needs no Bodkin and no .NET.</summary>
internal static class BuildCommand
{
    public static void Run(OsString[] arguments)
    {
        (OsString source, OsString output) = arguments switch
        {
            [var file, { Raw: "-o" }, { IsEmpty: false } name] => (file, name),
            [{ Raw: "-o" }, { IsEmpty: false } name, var file] => (file, name),
            _ => throw Help.Mistake("name a tool and its executable: bodkin build FILE -o OUTPUT"),
        };
        UserTool tool = UserTool.At(source) ?? throw Help.Mistake($"{source} is not a .cs or .csproj file");
        if (UserTool.At(output) is not null)
        {
            throw Help.Mistake($"-o names the executable, and {output} is the name of a source file");
        }

        bool exists = !Files.Status(output, out FileStatus old).Failed;
        if (exists && !old.IsRegular)
        {
            throw new FailureException($"cannot write {output}: it is {(old.IsDirectory ? "a folder" : "no file")}");
        }

        byte[] executable = File.ReadAllBytes(tool.Executable());

        // The old one may be running, and then cannot be written to.
        Files.Remove(output);
        UserFiles.Create(output, executable, isExecutable: true);
    }
}

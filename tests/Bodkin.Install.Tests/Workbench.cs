namespace Bodkin.Install.Tests;

/// <summary>A folder of the user's, with programs whose results are known, to try an installed tool on.</summary>
internal sealed class Workbench
{
    private readonly User user;
    private readonly string folder;

    public Workbench(User user, string folder)
    {
        (this.user, this.folder) = (user, folder);
        user.Give(
            folder,
            Compiler.Build("counts/tallied/one_thread.S"),
            Probes.ShowStart,
            Compiler.Build("gpu/launch.c"),
            Repository.Program("gpu/kernels.cl"));
    }

    public string this[string path] => user[$"{folder}/{path}"];

    /// <summary>The first block of code in a language that a document has.</summary>
    public static string CodeOf(string document, string language) =>
        File.ReadAllText(Path.Combine(Repository.Root, document)).Split($"```{language}\n")[1].Split("```")[0];

    public Command Command(params IEnumerable<string> words) => user.In(folder, words);

    public void Write(string path, string text) => user.Write($"{folder}/{path}", text);

    /// <summary>The program prints how many instructions it executes, as eight bytes.</summary>
    public void ExpectExactCount(params string[] tool)
    {
        var outcome = Command([.. tool, "-o", "count", "--", "./one_thread"]).Run().ExpectSuccess();

        Assert.Equal(BitConverter.ToInt64(outcome.OutputBytes), Product.ReadCount(this["count"]));
        File.Delete(this["count"]);
    }

    public void ExpectNativeStart(params string[] tool)
    {
        const string Awkwardly = """
            exec env -i --ignore-signal=CHLD,PIPE --block-signal=TERM "HOME=$HOME" $'N\xfe=\xff' DOTNET_gcServer=1 \
                "$@" ./show_start '' $'a\xff' 7</dev/null
            """;
        var native = Command("bash", "-c", Awkwardly, "bash").Run().ExpectSuccess();

        Command(["bash", "-c", Awkwardly, "bash", .. tool, "--"]).Run().ExpectSameAs(native);

        Assert.Subset(native.OutputLines.ToHashSet(), new HashSet<string> { "ignored 13", "variable N<fe>=<ff>" });
    }

    /// <summary>Returns a GPU tool's report on the kernel k, in which each of 256 work-items stores once.</summary>
    public string ReportOnKernel(params string[] tool)
    {
        string[] oclgrind = ["env", "OCL_ICD_VENDORS=/usr/lib/oclgrind/liboclgrind-rt-icd.so"];
        string[] program = ["./launch", "source", "kernels.cl", "", "1", "k"];

        Command([.. oclgrind, .. tool, "-o", "report", "--", .. program]).Run()
            .ExpectSameAs(Command([.. oclgrind, .. program]).Run().ExpectSuccess());

        return File.ReadAllText(this["report"]);
    }
}

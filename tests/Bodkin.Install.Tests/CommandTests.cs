namespace Bodkin.Install.Tests;

/// <summary>Each way to install the command gives one that works.</summary>
public sealed class CommandTests(Release release)
{
    private readonly User user = release.User;

    [Fact]
    public void From_a_git_URL() => ExpectWorking("from git", release.Executable);

    [Fact]
    public void From_the_tarball()
    {
        string name = $"bodkin-{release.Version}-linux-x64";

        user.Run("tar", "xf", $"{release.Packages}/{name}.tar.gz");

        ExpectWorking("from the tarball", user[$"{name}/bin/bodkin"]);
    }

    [Fact]
    public void From_the_Debian_package()
    {
        string root = user["a root"];
        user.Run("mkdir", "-p", $"{root}/var/lib/dpkg");
        string[] dpkg =
        [
            "env", "PATH=/usr/sbin:/usr/bin:/sbin:/bin",
            "dpkg", $"--root={root}", "--log=/dev/null", "--force-not-root",
        ];

        // The private root has no C library. The machine's must satisfy the package, as checked below.
        user.Run([.. dpkg, "--force-depends", "--install", $"{release.Packages}/bodkin_{release.Version}_amd64.deb"]);

        ExpectWorking("from the deb", $"{root}/usr/bin/bodkin");
        Assert.Contains("bodkin report", user.Run("man", "-M", $"{root}/usr/share/man", "bodkin").Output);
        string needed = user.Run("dpkg-query", $"--root={root}", "-Wf", "${Depends}", "bodkin").Output;
        Assert.Matches(@"\Alibc6 \(>= 2\.\d+\)\z", needed);
        string present = user.Run("dpkg-query", "-Wf", "${Version}", "libc6:amd64").Output;
        user.Run("dpkg", "--compare-versions", present, "ge", needed.Split(' ')[^1].TrimEnd(')'));

        user.Run([.. dpkg, "--purge", "bodkin"]);
        Assert.False(Directory.Exists($"{root}/usr"));
    }

    [Fact]
    public void As_a_dotnet_tool()
    {
        user.Run("dotnet", "tool", "install", "--global", "Bodkin.Cli", "--source", release.Packages);

        ExpectWorking("as a tool", user[".dotnet/tools/bodkin"]);
    }

    // All installations must hold the same files, so they share the user's cache, and the first builds the tool. Its
    // line for editors needs no source of Bodkin's packages, and the user has none.
    private void ExpectWorking(string folder, string bodkin)
    {
        var bench = new Workbench(user, folder);
        bench.Write("count.cs", $"#:package Bodkin@{release.Version}\n{Workbench.CodeOf("README.md", "csharp")}");
        string own = Path.GetDirectoryName(File.ResolveLinkTarget(bodkin, returnFinalTarget: true)!.FullName)!;
        user.Run("diff", "-r", "-x", "installed", "-x", "DotnetToolSettings.xml", own, $"{release.Prefix}/lib/bodkin");

        bench.ExpectExactCount("env", "-i", bodkin, "inscount");
        bench.ExpectNativeStart(bodkin, "inscount");
        bench.ExpectExactCount(bodkin, "count.cs");
        bench.ExpectNativeStart(bodkin, "count.cs");
        Assert.Matches(@"OpStore +256\b", bench.ReportOnKernel(bodkin, "gpu", "opcodeprof"));
    }
}

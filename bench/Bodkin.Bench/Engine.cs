namespace Bodkin.Bench;

/// <summary>A way to run a workload: the words that go before its command.</summary>
/// <param name="IsRival">Whether this is someone else's engine, whose failures do not fail the benchmark.</param>
internal sealed record Engine(string Name, string Title, string[] Prefix, bool IsRival = false)
{
    public static Engine Native { get; } = new("native", "Native", []);

    public bool IsBodkin => Prefix.Length > 0 && !IsRival;

    public bool IsUsersTool => Prefix is [_, var tool, ..] && Path.GetExtension(tool) == ".cs";

    public static Engine[] All(string bodkin) =>
    [
        Native,
        new("noise", "Native again", []),
        new("run", "`bodkin run`", [bodkin, "run", "--"]),
        new("inscount", "`bodkin inscount`", [bodkin, "inscount", "--"]),
        new("counter", "A user's counter", [bodkin, Path.GetFullPath("bench/tools/counter.cs"), "--"]),
        new("drcov", "drcov coverage", [bodkin, "coverage", "--format", "drcov", "--"]),
        new("memtrace", "Memory trace, discarded", [bodkin, "memtrace", "--format", "none", "--"]),
        new("fullcall", "Full call per block", [bodkin, Path.GetFullPath("bench/tools/fullcall.cs"), "--"]),
        new(
            "probe",
            "Probes, none hot",
            [bodkin, "functrace", "--probe", "--only-image", "libc.so*", "--match", "dlopen", "--"]),
        new("qemu", "QEMU", ["qemu-x86_64"], IsRival: true),
        new("valgrind", "Valgrind", ["valgrind", "--quiet", "--tool=none"], IsRival: true),
    ];
}

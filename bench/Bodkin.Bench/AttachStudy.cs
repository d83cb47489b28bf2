using System.Globalization;
using System.Security.Cryptography;

namespace Bodkin.Bench;

/// <summary>
/// The speed of a program that Bodkin has left. Each compresses the start of its input under <c>inscount</c>, or
/// natively, and what counts is its time for the rest.
/// </summary>
internal sealed class AttachStudy : IStudy
{
    // The inputs' folder is two below the repository's root.
    private const string Launcher = "../../tests/programs/attach/welcoming.c";
    private const string TicksFile = "attach.ticks";
    private const int TicksPerSecond = 100;

    // Its arguments are the input, what to do while the program has the start of that, and the program. The
    // subshell checks that the program is still its parent, since the id of one that has ended may be another's.
    private const string Script = $$"""
        input=$1 visit=$2; shift 2
        rm -f attach.feed {{TicksFile}}; mkfifo attach.feed
        is_alive() { read -r _ _ _ parent _ </proc/self/stat && [ "$parent" = $$ ]; }
        (
            until [ "$(cat /proc/$$/comm)" = "$1" ] && is_alive; do is_alive || exit; sleep 0.01; done
            (sleep 0.2; head -c 100000 "$input") &
            eval "$visit" >&2 || exit
            wait
            cut -d' ' -f14,15 /proc/$$/stat >{{TicksFile}}
            tail -c +100001 "$input"
        ) >attach.feed &
        exec ./welcoming "$@" <attach.feed
        """;

    private static readonly (string Input, string[] Command)[] Programs =
    [
        ("text12.txt", ["bzip2", "-9"]),
        ("text16.txt", ["gzip", "-n"]),
        ("text2.txt", ["xz", "-3", "-T1"]),
    ];

    public string Name => "attach";

    public void Run(Options options, TextWriter report)
    {
        Execution.Run(["/usr/bin/gcc", "-O2", Launcher, "-o", "welcoming"]).ExpectSuccess();
        string visit = $"'{options.Bodkin.Replace("'", @"'\''")}' inscount -o attach.out --pid $$ --duration 0.5";
        List<string[]> rows = [];
        foreach ((string input, string[] command) in Programs)
        {
            Console.Error.WriteLine($"Attach and detach: {command[0]}");
            List<(TimeSpan Cpu, string Output)> native = [], detached = [];
            for (int round = 0; round < options.Rounds; round++)
            {
                native.Add(Measure(input, "sleep 0.5", command));
                detached.Add(Measure(input, visit, command));
            }

            if (native.Concat(detached).Any(run => run.Output != native[0].Output))
            {
                throw new BenchException($"{command[0]} gave another output after a detach");
            }

            TimeSpan best = native.Min(run => run.Cpu);
            rows.Add([command[0], Report.Format(best), $"{detached.Min(run => run.Cpu) / best:F3}"]);
        }

        Table.Write(report, "After a detach: time", ["Workload", "Native", "Detached, as a ratio"], [.. rows]);
    }

    private static (TimeSpan Cpu, string Output) Measure(string input, string visit, string[] command)
    {
        Execution run = Execution.Run(["/bin/sh", "-c", Script, "sh", input, visit, .. command]).ExpectSuccess();
        if (!File.Exists(TicksFile))
        {
            throw new BenchException(File.ReadLines(Execution.ErrorFile).FirstOrDefault() ?? "cannot attach");
        }

        double ticks = File.ReadAllText(TicksFile).Split(' ').Sum(n => int.Parse(n, CultureInfo.InvariantCulture));
        return (
            run.Cpu - TimeSpan.FromSeconds(ticks / TicksPerSecond),
            Convert.ToHexString(SHA256.HashData(File.ReadAllBytes(Execution.OutputFile))));
    }
}

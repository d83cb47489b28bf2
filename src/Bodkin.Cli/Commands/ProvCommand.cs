using Bodkin.CommandLine;
using Bodkin.Provenance;
using Microsoft.Win32.SafeHandles;

namespace Bodkin.Cli.Commands;

/// <summary><c>bodkin prov</c>: converts and queries what <c>bodkin dtracker</c> or DataTracker recorded.</summary>
internal static class ProvCommand
{
    private const string DefaultRawFile = "rawprov.out";

    private enum Format
    {
        Ttl,
        Json,
        Dsl,
        Dot,
        Html,
    }

    public static void Run(OsString[] arguments)
    {
        switch (arguments.FirstOrDefault().Raw)
        {
            case "convert":
                Convert(arguments[1..]);
                break;
            case "origins":
                Ask(arguments, "Trace the bytes of a file back to their first sources.", query => query.Origins);
                break;
            case "uses":
                Ask(arguments, "List where the bytes of a file have gone.", query => query.Uses);
                break;
            case "--help" or "-h":
                Help.Print(Files.StandardOutput, """
                    Read what 'bodkin dtracker -- PROGRAM' has recorded.

                    Usage: bodkin prov origins FILE     Trace the bytes of a file back to their first sources
                           bodkin prov uses FILE        List where the bytes of a file have gone
                           bodkin prov convert [RAW]    Write PROV, SPADE's DSL, a picture or a page
                           bodkin prov COMMAND --help   Show a command's options
                    """);
                break;
            case null:
                throw Help.Mistake("'bodkin prov' needs a command: origins, uses or convert.");
            default:
                string suggestion = Spelling.Suggest(arguments[0].Text, ["convert", "origins", "uses"]);
                throw Help.Mistake($"unknown command '{arguments[0]}'.{suggestion} See 'bodkin prov --help'.");
        }
    }

    private static void Convert(OsString[] arguments)
    {
        var line = new CommandArguments("bodkin prov convert", arguments);
        OsString? file = line.Output("Where to write (default: standard output)");
        Format format = line.Format("What to write", Format.Ttl);
        long? minRange = line.Number("-minrange", "Also describe each run of at least N bytes (default: 0, for none)");
        bool hidesContents = line.Flag("--no-contents", "Leave the files' bytes out of the page");
        if (line.Finish(
            "Convert raw provenance, from files or standard input.",
            "[OPTIONS] [RAW...]",
            "< rawprov.out > prov.ttl",
            "--format dot rawprov.out | dot -Tsvg > prov.svg",
            "rawprov.out -o prov.html") is not OsString[] inputs)
        {
            return;
        }

        using var destination = new CommandOutput(file, inputs is [] ? [Files.PathTo(Files.StandardInput)] : inputs);
        var graph = new Graph((int)(minRange ?? 0));
        var history = new History();
        if (inputs is [] && Files.IsTerminal(Files.StandardInput))
        {
            throw Help.Mistake($"name a raw file, as in 'bodkin prov convert {DefaultRawFile}'.");
        }

        Action<RawRecord> add = graph.Add;
        Read(inputs is [] ? [new("-")] : inputs, format == Format.Html ? add + history.Add : add);
        using StreamWriter output = destination.OpenText();
        Action<Graph, TextWriter> write = format switch
        {
            Format.Ttl => Turtle.Write,
            Format.Json => ProvJson.Write,
            Format.Dsl => (_, _) => SpadeDsl.Write(graph, output, DateTime.UtcNow),
            Format.Dot => Dot.Write,
            _ => (_, _) => new HtmlPage(graph, history, hidesContents ? null : ReadExcerpt).Write(output),
        };
        write(graph, output);
        destination.Complete();
    }

    private static void Ask(OsString[] arguments, string description, Func<Query, Func<RawPath, bool>> question)
    {
        string command = $"bodkin prov {arguments[0]}";
        var line = new CommandArguments(command, arguments[1..]);
        List<OsString> raw =
            line.Values("--raw PATH", $"The record; several are read in order (default: {DefaultRawFile})");
        bool isCompact = line.Flag("--compact", "Write one MIX row for bytes that each come from a whole range");
        description += " Rows: offset, length, kind, the other file's path, the offset in it.";
        switch (line.Finish(description, "[OPTIONS] FILE", "sorted.txt", "--raw build.out app"))
        {
            case [OsString file]:
                OsString[] inputs = raw is [] ? [new(DefaultRawFile)] : [.. raw];
                var history = new History();
                Read(inputs, history.Add);
                using (StreamWriter output = new CommandOutput(path: null, inputs).OpenText())
                {
                    if (!Spellings(file).Any(question(new Query(history, output, isCompact))))
                    {
                        throw new FailureException($"{inputs[0]} has no record of {file}");
                    }
                }

                break;
            case not null:
                throw Help.Mistake($"name one file: {command} FILE");
        }
    }

    // The paths in a record have their links resolved. The others are tried too, since the record may come from another
    // machine, or name a pipe.
    private static IEnumerable<RawPath> Spellings(OsString path)
    {
        OsString absolute = path.Within(Files.WorkingDirectory());
        OsString[] spellings = [Resolve(absolute), absolute, path];
        return spellings.Select(spelling => RawPath.FromBytes(spelling.ToBytes()));
    }

    // Resolves as much of an absolute path as exists.
    private static OsString Resolve(OsString path)
    {
        Result opened = Files.Open(path, OpenOptions.PathOnly);
        if (opened.Failed)
        {
            int slash = path.Raw.LastIndexOf('/');
            return slash <= 0 ? path : path.FileName.Within(Resolve(new OsString(path.Raw[..slash])));
        }

        using var handle = new SafeFileHandle((int)opened.Value, ownsHandle: true);
        return Files.ReadLink(Files.PathTo((int)opened.Value));
    }

    private static void Read(OsString[] inputs, Action<RawRecord> add)
    {
        const long ProgressStep = 100_000;
        using var progress = new Progress();
        long count = 0;
        foreach (OsString input in inputs)
        {
            bool isStandard = input.Raw == "-";
            Result opened = isStandard ? Result.Success : Files.Open(input, OpenOptions.Read);
            if (opened.Failed || Files.Status((int)opened.Value).IsDirectory)
            {
                string reason = opened.Failed ? opened.Message : "it is a folder";
                throw new FailureException($"cannot read {input}: {reason}");
            }

            using var stream = new FileStream(new SafeFileHandle((int)opened.Value, !isStandard), FileAccess.Read);
            try
            {
                foreach (RawRecord record in RawReader.Read(stream))
                {
                    add(record);
                    if (++count % ProgressStep == 0)
                    {
                        progress.Show($"read {count} records");
                    }
                }
            }
            catch (RawFormatException problem)
            {
                throw new FailureException($"{(isStandard ? "standard input" : input)}, {problem.Message}");
            }
        }
    }

    private static Excerpt? ReadExcerpt(RawPath path, int limit)
    {
        var name = OsString.FromBytes(path.ToBytes());
        if (Files.Status(name, out FileStatus status).Failed || !status.IsRegular
            || Files.Open(name, OpenOptions.Read) is not { Failed: false } opened)
        {
            return null;
        }

        using var handle = new SafeFileHandle((int)opened.Value, ownsHandle: true);
        byte[] bytes = new byte[Math.Min(status.Size, (ulong)limit)];
        return new Excerpt(bytes[..Files.Read((int)opened.Value, 0, bytes)], (long)status.Size);
    }
}

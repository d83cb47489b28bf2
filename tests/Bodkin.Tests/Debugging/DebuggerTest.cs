using System.Globalization;
using System.Text.RegularExpressions;

namespace Bodkin.Tests.Debugging;

/// <summary>Runs the programs of tests/programs/debugger under Bodkin, and a real debugger against them.</summary>
public abstract partial class DebuggerTest : ScratchTest
{
    private const string Marker = "=== ";

    // Reading the C library's own debugging information would take most of each test's time.
    private protected static readonly string[] GdbOptions =
        ["-batch", "-nx", "-iex", "set debug-file-directory /none", "-iex", "set print thread-events off"];

    private protected static string Build(string program) => Compiler.Build($"debugger/{program}");

    /// <summary>The commands are separated by semicolons.</summary>
    private protected static IEnumerable<string> Script(string option, string commands) =>
        commands.Split([';', '\n'], StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries)
            .SelectMany(command => new[] { option, command });

    /// <summary>Each text is in the transcript, and after the one before.</summary>
    private protected static void Shows(string transcript, params string[] texts)
    {
        int position = 0;
        foreach (var text in texts)
        {
            position = transcript.IndexOf(text, position, StringComparison.Ordinal);
            Assert.True(position >= 0, $"Expected, in its turn, the text\n{text}\nin\n{transcript}");
            position += text.Length;
        }
    }

    private protected static string[] Matches(string transcript, string pattern) =>
        [.. Regex.Matches(transcript, pattern, RegexOptions.Multiline).Select(match => match.Groups[1].Value)];

    /// <summary>A tool with its options, and a program with its arguments, each with spaces between.</summary>
    private protected Command Under(string tool, string program)
    {
        var words = program.Split(' ');
        var isOwn = char.IsUpper(tool[0]) || tool.Split(' ')[0] is "stack_debugger" or "custom_instrumentor";
        var executable = isOwn ? Product.ApiTools : Product.Bodkin;
        return Command([executable, .. tool.Split(' '), "--", Build(words[0]), .. words[1..]]);
    }

    private protected Served Serve(string tool, string program) => Serve(Under(tool, program));

    /// <summary>Starts a command, and waits until it has said on stderr where it listens.</summary>
    private protected Served Serve(Command command)
    {
        File.Delete(Scratch["errors"]);
        var process = command.InShell("exec \"$@\" 2>errors").Start();
        var served = new Served(process, Scratch["errors"], command.Words.SkipWhile(word => word != "--").ElementAt(1));
        process.WaitUntil(() => served.Ports.Length > 0);
        return served;
    }

    private protected Command Gdb(Served served, string commands) => Command([
        "gdb", .. GdbOptions, served.Program,
        .. Script("-ex", $@"set sysroot /; target remote :{served.Ports[^1]}; echo {Marker}\n; {commands}")])
        .InShell("exec \"$@\" 2>&1");

    /// <summary>What gdb shows for some commands, with the numbers that differ from run to run taken out.</summary>
    private protected string Debug(Served served, string commands) => Clean(Gdb(served, commands).Run());

    private protected (string Transcript, Outcome Program) Debug(string tool, string program, string commands)
    {
        using var served = Serve(tool, program);
        var (transcript, outcome) = (Debug(served, commands), served.Process.Wait());

        // As gdb quits, it kills a program that it still has.
        var isLeft = Regex.IsMatch(transcript, @"\) (exited|detached)|Program terminated");
        return (transcript, isLeft ? outcome : outcome.Expect(Ending.Death(Signal.Kill)));
    }

    /// <summary>Both gdb and the program must show what they do when gdb runs the program itself.</summary>
    private protected (string Transcript, Outcome Program) ExpectAsNative(
        string program, string commands, string tool = "debug")
    {
        var words = program.Split(' ');
        var start = $@"starti {string.Join(' ', words[1..])} >native.out; echo {Marker}\n";
        var native = Command(["gdb", .. GdbOptions, Build(words[0]), .. Script("-ex", $"{start}; {commands}")])
            .InShell("exec \"$@\" 2>&1").Run();

        var (transcript, outcome) = Debug(tool, program, commands);

        Assert.True(Clean(native) == transcript, $"Natively:\n{Clean(native)}\nUnder Bodkin:\n{transcript}");
        return (transcript, outcome.ExpectOutput(File.ReadAllText(Scratch["native.out"])));
    }

    private protected static string Clean(Outcome gdb)
    {
        // gdb's status says only whether its last command worked, which the transcript shows.
        gdb.Expect(gdb.Ending == Ending.Exit(1) ? gdb.Ending : Ending.Success);
        gdb.Expect(gdb.Output.Contains(Marker), "gdb to get as far as the commands");
        var text = NativeNoise().Replace(gdb.Output.Split($"{Marker}\n")[1], "");
        return MovingAddress().Replace(Task().Replace(text, "TASK"), "ADDRESS");
    }

    [GeneratedRegex(@"(?m)^(\[Thread debugging|Using host libthread_db|\[Detaching after).*\n")]
    private static partial Regex NativeNoise();

    [GeneratedRegex(@"Thread 0x\w+ \(LWP \d+\)|Thread \d+\.\d+|process \d+")]
    private static partial Regex Task();

    [GeneratedRegex(@"0x(0000)?[57][0-9a-f]{11}\b")]
    private static partial Regex MovingAddress();
}

/// <summary>A process of Bodkin's that listens for a debugger.</summary>
internal sealed record Served(ChildProcess Process, string ErrorFile, string Program) : IDisposable
{
    public string Errors => File.Exists(ErrorFile) ? File.ReadAllText(ErrorFile) : "";

    /// <summary>One for each notice so far.</summary>
    public int[] Ports =>
    [
        .. Regex.Matches(Errors, @"target remote :(\d+)\n")
            .Select(match => int.Parse(match.Groups[1].Value, CultureInfo.InvariantCulture)),
    ];

    public void Dispose() => Process.Dispose();
}

using Bodkin.Binaries;
using Bodkin.Host;

namespace Bodkin.Loading;

/// <summary>An open ELF file that has been found fit to load.</summary>
internal sealed record ElfFile(int Descriptor, FileStatus Status, ElfProgram Program);

/// <summary>What a path comes to when it is executed: past any scripts, an ELF program and its interpreter.</summary>
internal sealed class Executable : IDisposable
{
    // The kernel's limit.
    private const int MaxScripts = 5;

    private readonly List<int> _descriptors = [];

    private Executable(OsString[] arguments) => Arguments = arguments;

    public ElfFile Main { get; private set; } = null!;

    public ElfFile? Interpreter { get; private set; }

    /// <summary>The arguments, with those that scripts put in front.</summary>
    public OsString[] Arguments { get; private set; }

    /// <summary>The files that the program is made of.</summary>
    public IEnumerable<FileId> Parts => _descriptors.Select(file => Files.Status(file).Id);

    /// <param name="path">Where the file is.</param>
    /// <param name="name">What the program calls it, which a script's interpreter is given.</param>
    /// <param name="arguments">The program's arguments.</param>
    /// <param name="fallsBackToShell">Whether plain text is a shell script, as it is for <c>execvp</c>.</param>
    /// <exception cref="FailureException">It cannot be run. The message says why.</exception>
    public static Executable Open(OsString path, OsString name, OsString[] arguments, bool fallsBackToShell)
    {
        var executable = new Executable(arguments);
        try
        {
            executable.Resolve(path, name, fallsBackToShell);
            return executable;
        }
        catch
        {
            executable.Dispose();
            throw;
        }
    }

    public void Dispose()
    {
        _descriptors.ForEach(Files.Close);
        _descriptors.Clear();
    }

    private static FailureException Refuse(string subject, string problem) =>
        new($"{subject}: {problem}", FailureStatus.CannotExecute);

    private static ElfFile ReadElf(int file, string subject)
    {
        try
        {
            FileStatus status = Files.Status(file);
            return new ElfFile(
                file, status, new ElfProgram((offset, buffer) => Files.Read(file, offset, buffer), status.Size));
        }
        catch (InvalidDataException problem)
        {
            throw Refuse(subject, problem.Message);
        }
    }

    private void Resolve(OsString path, OsString name, bool fallsBackToShell)
    {
        string subject = name.ToString();
        Span<byte> buffer = stackalloc byte[ScriptHeader.MaxLength];
        for (int scripts = 0; ; scripts++)
        {
            int file = OpenToExecute(path, subject, isInterpreter: scripts > 0);
            ReadOnlySpan<byte> start = buffer[..Files.Read(file, 0, buffer)];
            if (start.StartsWith(ElfProgram.Magic))
            {
                Main = ReadElf(file, subject);
                break;
            }

            ScriptHeader script = ReadScript(start, subject, fallsBackToShell && scripts == 0);
            if (scripts == MaxScripts)
            {
                throw Refuse(subject, "too many scripts name another as their interpreter");
            }

            Arguments =
            [
                script.Interpreter,
                .. script.Argument.IsEmpty ? [] : new[] { script.Argument },
                name,
                .. Arguments.Skip(1),
            ];
            subject = $"{name}: interpreter {script.Interpreter}";
            path = name = script.Interpreter;
        }

        if (Main.Program.Interpreter is byte[] interpreter)
        {
            path = OsString.FromBytes(interpreter);
            subject = $"{subject}: interpreter {path}";
            Interpreter = ReadElf(OpenToExecute(path, subject, isInterpreter: true), subject);
        }
    }

    private static ScriptHeader ReadScript(ReadOnlySpan<byte> start, string subject, bool fallsBackToShell)
    {
        if (start.StartsWith(ScriptHeader.Magic))
        {
            return ScriptHeader.Parse(start)
                ?? throw Refuse(subject, "its #! line names no interpreter, or is too long");
        }

        if (start is [0xEF, 0xBB, 0xBF, (byte)'#', (byte)'!', ..] or [0xFF, 0xFE, ..] or [0xFE, 0xFF, ..])
        {
            throw Refuse(
                subject, "it starts with a byte-order mark, which Linux does not allow; save it as plain UTF-8");
        }

        return fallsBackToShell && !start.Contains((byte)0)
            ? new ScriptHeader(new OsString("/bin/sh"), OsString.Empty)
            : throw Refuse(subject, "not an ELF program or a #! script");
    }

    private int OpenToExecute(OsString path, string subject, bool isInterpreter)
    {
        Result found = Files.Status(path, out FileStatus status);
        if (found.Error is Errno.ENOENT or Errno.ENOTDIR)
        {
            throw !isInterpreter ? new FailureException($"{subject}: not found", FailureStatus.NotFound)
                : Refuse(subject, path.Raw.EndsWith('\r')
                    ? "not found; the #! line ends in a carriage return (CRLF)"
                    : "not found");
        }

        string? problem = found.Failed ? found.Message
            : status.IsDirectory ? "is a directory"
            : !status.IsRegular ? "not a regular file"
            : !Files.IsExecutable(path) ? "not executable (permission denied)"
            : null;
        Result file = problem is null ? Files.Open(path, OpenOptions.Read) : throw Refuse(subject, problem);
        _descriptors.Add(file.Failed ? throw Refuse(subject, $"cannot be read: {file.Message}") : (int)file.Value);
        return _descriptors[^1];
    }
}

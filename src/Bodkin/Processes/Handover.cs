using System.Runtime.InteropServices;
using Bodkin.Host;
using Bodkin.Reports;

namespace Bodkin.Processes;

/// <summary>
/// What an engine tells the one that follows an <c>exec</c>. It travels as a hidden option on the command line, which
/// the program never sees, so that the environment stays exactly the program's.
/// </summary>
/// <param name="Program">A descriptor for the file to run, which may have no path.</param>
/// <param name="Name">The path that was executed.</param>
/// <param name="Command">The new name of the process.</param>
/// <param name="Folder">Where Bodkin was first started.</param>
/// <param name="StandardError">The first process's copy of its standard error, or -1 in any other process.</param>
/// <param name="SharedReport">The descriptor of the report that all processes append to, or -1.</param>
/// <param name="SharedMemory">The descriptor of the memory that they share, or -1.</param>
/// <param name="IsFirstProcess">Whether this is the process that the user started.</param>
/// <param name="Limits">The <see cref="GuestLimits.Values"/>.</param>
internal sealed record Handover(
    int Program, OsString Name, OsString Command, OsString Folder, int StandardError, int SharedReport,
    int SharedMemory, bool IsFirstProcess, ResourceLimit[] Limits)
{
    public const string Option = "--after-exec";

    /// <summary>The descriptor of the socket to the injector, or -1.</summary>
    public int Socket { get; init; } = -1;

    public static Handover Parse(string text)
    {
        try
        {
            using var reader = new BinaryReader(new MemoryStream(Convert.FromHexString(text)));
            return new Handover(
                reader.ReadInt32(),
                new OsString(reader.ReadString()),
                new OsString(reader.ReadString()),
                new OsString(reader.ReadString()),
                reader.ReadInt32(),
                reader.ReadInt32(),
                reader.ReadInt32(),
                reader.ReadBoolean(),
                [.. Enumerable.Range(0, GuestLimits.Count)
                    .Select(_ => new ResourceLimit(reader.ReadUInt64(), reader.ReadUInt64()))])
            {
                Socket = reader.ReadInt32(),
            };
        }
        catch (Exception problem) when (problem is FormatException or IOException)
        {
            throw new FailureException($"{Option} is for Bodkin's own use", FailureStatus.Usage);
        }
    }

    public override string ToString()
    {
        var bytes = new MemoryStream();
        using var writer = new BinaryWriter(bytes);
        writer.Write(Program);
        writer.Write(Name.Raw);
        writer.Write(Command.Raw);
        writer.Write(Folder.Raw);
        writer.Write(StandardError);
        writer.Write(SharedReport);
        writer.Write(SharedMemory);
        writer.Write(IsFirstProcess);
        writer.Write(MemoryMarshal.AsBytes(Limits.AsSpan()));
        writer.Write(Socket);
        return Convert.ToHexString(bytes.ToArray());
    }
}

/// <summary>What the user wants done with the programs that are executed.</summary>
internal enum ExecPolicy
{
    /// <summary>The user has not said, and may not know that the program is a wrapper for another.</summary>
    WarnAndRunNatively,
    RunNatively,
    Follow,
}

/// <summary>How this run of Bodkin began. A forked child and a followed <c>exec</c> carry it on.</summary>
/// <param name="Folder">Where the user started Bodkin.</param>
/// <param name="FirstProcess">The id of the process that the user started, or zero if this cannot be it.</param>
/// <param name="Options">Bodkin's own arguments, from its name up to the <c>--</c>.</param>
/// <param name="Execs">Whether new programs are instrumented too.</param>
internal sealed record RunInfo(OsString Folder, int FirstProcess, OsString[] Options, ExecPolicy Execs)
{
    public bool IsFirstProcess => FirstProcess == Kernel.ProcessId;

    /// <summary>The report, if all processes write to the one descriptor.</summary>
    public ReportFile? SharedReport { get; set; }

    public SharedMemory? SharedMemory { get; set; }

    /// <summary>The socket to the injector, if one has attached to this process.</summary>
    public EngineFile? Socket { get; set; }

    /// <summary>The engine's executable, if that is not the process's.</summary>
    public EngineFile? Executable { get; set; }

    public OsString EnginePath =>
        Executable is null ? new("/proc/thread-self/exe") : Files.PathTo(Executable.Descriptor);

    public static RunInfo Of(int argumentsFromSeparator, Handover? handover, ExecPolicy execs)
    {
        OsString[] own = Invocation.Arguments[..^Math.Min(argumentsFromSeparator, Invocation.Arguments.Length)];
        return handover is null ? new RunInfo(Files.WorkingDirectory(), Kernel.ProcessId, own, execs)
            : new RunInfo(handover.Folder, handover.IsFirstProcess ? Kernel.ProcessId : 0, own[..^1], execs);
    }
}

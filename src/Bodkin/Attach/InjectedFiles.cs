using Bodkin.Host;

namespace Bodkin.Attach;

/// <summary>
/// The first steps of an injected engine: it adopts the injector's descriptors and working folder, so that the tool
/// starts as it does in the command.
/// </summary>
internal sealed unsafe class InjectedFiles
{
    public InjectedFiles()
    {
        InjectionArguments = InjectionArguments.At(Bootstrap.InjectionArguments);
        GivenFiles given = InjectionArguments.Files;
        Failure.StandardError = given.StandardError < 0 ? null : EngineFile.Adopt(MoveToTop(given.StandardError));
        Socket = EngineFile.Adopt(MoveToTop(given.Socket));
        Failure.Undo = () => Attach.InjectorSocket.TrySend(Socket.Descriptor, Notice.Failed);
        Executable = EngineFile.Adopt(MoveToTop(given.Executable));
        Report = MoveToTop(given.Report);
        fixed (byte* folder = InjectionArguments.Folder.ToCString())
        {
            Kernel.Call(SystemCall.Chdir, folder);
        }
    }

    public InjectionArguments InjectionArguments { get; }

    public EngineFile Socket { get; }

    public EngineFile Executable { get; }

    /// <summary>The report's descriptor, or -1.</summary>
    public int Report { get; }

    private static int MoveToTop(int descriptor)
    {
        Result copy = EngineFile.CopyToTop(descriptor);
        Files.Close(copy.Failed ? -1 : descriptor);
        return copy.Failed ? descriptor : (int)copy.Value;
    }
}

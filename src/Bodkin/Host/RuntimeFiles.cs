using System.Runtime.InteropServices;

namespace Bodkin.Host;

/// <summary>
/// What .NET's class library gets in place of its own functions for descriptors, so that the files which a tool opens
/// are hidden from the program like the engine's. The linker makes the swap (<c>Bodkin.props</c>).
/// </summary>
internal static unsafe class RuntimeFiles
{
    [UnmanagedCallersOnly(EntryPoint = "__wrap_SystemNative_Open")]
    public static nint Open(byte* path, int options, int mode)
    {
        int error;
        nint descriptor;
        using (new LiftedLimit(Resource.OpenFiles))
        {
            descriptor = Libc.RealOpen(path, options, mode);
            error = Marshal.GetLastSystemError();
        }

        if (descriptor >= 0 && EngineFile.CopyOf((int)descriptor, isMovable: false) is EngineFile hidden)
        {
            Files.Close((int)descriptor);
            descriptor = hidden.Descriptor;
        }

        Marshal.SetLastSystemError(error);
        return descriptor;
    }

    // This is how the console gets its streams.
    [UnmanagedCallersOnly(EntryPoint = "__wrap_SystemNative_Dup")]
    public static nint Duplicate(nint descriptor)
    {
        int source = descriptor == Files.StandardError
            ? Failure.StandardError?.Descriptor ?? Files.StandardError
            : (int)descriptor;
        return EngineFile.CopyOf(source, isMovable: false)?.Descriptor ?? -1;
    }

    [UnmanagedCallersOnly(EntryPoint = "__wrap_SystemNative_Close")]
    public static int Close(nint descriptor)
    {
        EngineFile.Find((int)descriptor)?.Forget();
        return Libc.RealClose(descriptor);
    }

    // The console would start a thread for signals, which are the program's, and change the terminal's settings.
    [UnmanagedCallersOnly(EntryPoint = "__wrap_SystemNative_InitializeTerminalAndSignalHandling")]
    public static int PrepareTerminal() => 1;
}

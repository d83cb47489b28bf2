using System.Runtime.CompilerServices;
using Bodkin.Host;
using Bodkin.Machine;
using Bodkin.Processes;

namespace Bodkin.SystemCalls;

/// <summary>
/// The system calls that take a path. They find the program, not the engine, behind <c>/proc/self/exe</c>.
/// </summary>
/// <param name="program">
/// The program's file, kept open since it may be renamed or deleted, or have no name at all.
/// </param>
/// <param name="codeFiles">Is told what is opened for writing.</param>
internal sealed unsafe class PathCalls(EngineFile? program, CodeFiles codeFiles)
{
    /// <summary>A quick test, since most paths are of no interest.</summary>
    [SkipLocalsInit]
    public static bool PathEndsWith(Request request, ReadOnlySpan<byte> name) =>
        GuestMemory.TryReadString(PathOf(request), stackalloc byte[Files.MaxPath], out ReadOnlySpan<byte> text)
            && text.EndsWith(name);

    /// <summary>The path to use in place of one that the program gave.</summary>
    public OsString Redirect(int directory, OsString path) =>
        program is not null && ProcFiles.IsOwnEntry(directory, path, "exe") ? Files.PathTo(program.Descriptor) : path;

    public Result Open(GuestThread thread, Request request)
    {
        ulong flags = request.Call switch
        {
            SystemCall.Creat => (ulong)OpenOptions.Write,
            SystemCall.Open => request.B,
            SystemCall.Openat2 => GuestMemory.TryRead(request.C, out ulong first) ? first : 0,
            _ => request.C,
        };
        Result result = Follow(thread, request);
        if (!result.Failed && ((OpenOptions)flags).AllowWriting())
        {
            bool isOwnMemory = PathEndsWith(request, "mem"u8) && ProcFiles.IsOwnEntry((int)result.Value, "mem");
            codeFiles.NoteOpenedForWriting((int)result.Value, isOwnMemory);
        }

        return result;
    }

    public Result Follow(GuestThread thread, Request request)
    {
        if (!PathEndsWith(request, "exe"u8) || !GuestMemory.TryReadPath(PathOf(request), out OsString path))
        {
            return KernelCalls.Pass(thread, request);
        }

        int directory = HasDirectory(request) ? (int)request.A : Files.CurrentDirectory;
        fixed (byte* redirected = Redirect(directory, path).ToCString())
        {
            return KernelCalls.Pass(thread, HasDirectory(request)
                ? request with { B = (ulong)redirected }
                : request with { A = (ulong)redirected });
        }
    }

    private static bool HasDirectory(Request request) =>
        request.Call is not (SystemCall.Open or SystemCall.Creat or SystemCall.Stat
            or SystemCall.Access or SystemCall.Readlink);

    private static ulong PathOf(Request request) => HasDirectory(request) ? request.B : request.A;
}

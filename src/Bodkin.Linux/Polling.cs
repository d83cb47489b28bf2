using System.Runtime.InteropServices;

namespace Bodkin.Linux;

[Flags]
internal enum PollEvents : short
{
    None = 0,
    Readable = 1,
    Writable = 4,
}

/// <summary><c>struct pollfd</c>. One with a negative descriptor is passed over.</summary>
[StructLayout(LayoutKind.Sequential)]
internal readonly record struct PollEntry(int Descriptor, PollEvents Wanted, PollEvents Found = PollEvents.None)
{
    /// <summary>Whether what is wanted would not block, which is also so after an error or a hang-up.</summary>
    public bool IsReady => Found != PollEvents.None;
}

/// <summary>Waiting for descriptors.</summary>
internal static unsafe class Polling
{
    public const int Forever = -1;

    /// <summary>Returns how many entries are ready. A signal ends the wait early.</summary>
    public static Result Wait(Span<PollEntry> entries, int milliseconds)
    {
        fixed (PollEntry* first = entries)
        {
            return Kernel.Call(SystemCall.Poll, first, entries.Length, milliseconds);
        }
    }

    /// <summary>Whether a read or write would return at once.</summary>
    public static bool IsReady(int file, PollEvents wanted) => Wait([new PollEntry(file, wanted)], 0).Value != 0;

    /// <summary>An <c>eventfd</c>, which is readable from <see cref="SetEvent"/> to <see cref="ResetEvent"/>.</summary>
    public static Result CreateEvent() =>
        Kernel.Call(SystemCall.Eventfd2, 0, (int)(OpenOptions.NonBlocking | OpenOptions.CloseOnExec));

    public static void SetEvent(int file)
    {
        ulong count = 1;
        Kernel.Call(SystemCall.Write, file, &count, sizeof(ulong));
    }

    public static void ResetEvent(int file)
    {
        ulong count;
        Kernel.Call(SystemCall.Read, file, &count, sizeof(ulong));
    }
}

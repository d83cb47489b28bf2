using System.Runtime.InteropServices;

namespace Bodkin.Host;

/// <summary>
/// What a thread that our C library did not start needs to run managed code. It is left behind by a real thread, which
/// has met the runtime and then ended without taking leave of it. One thread at a time may use it, and its memory must
/// stay mapped for as long as the runtime runs.
/// </summary>
/// <param name="ThreadPointer">What the base of <c>fs</c> must be.</param>
/// <param name="Stack">The stack to run on. Its end is aligned for a call.</param>
internal readonly unsafe record struct HostIdentity(ulong ThreadPointer, AddressRange Stack)
{
    /// <summary>Gives null if no thread can be started.</summary>
    /// <param name="memory">Whole pages, for the stack and the thread-local storage.</param>
    public static HostIdentity? TryCreate(AddressRange memory)
    {
        var legacy = new Legacy { MeetRuntime = (delegate*<void>)(delegate* unmanaged<void>)&MeetRuntime };
        if (!TryStartThread(memory, (delegate*<Legacy*, void>)&LeaveLegacy, (nint)(&legacy)))
        {
            return null;
        }

        while (Volatile.Read(ref legacy.Id) == 0 || Kernel.IsOwnThread(legacy.Id))
        {
            Kernel.Yield();
        }

        return new HostIdentity(legacy.ThreadPointer, memory with { End = Page.Floor(legacy.StackInUse) });
    }

    /// <summary>Starts a thread of the C library's, which nobody will join, on a stack of the caller's.</summary>
    public static bool TryStartThread(AddressRange stack, void* routine, nint argument)
    {
        ulong thread;
        byte* attributes = stackalloc byte[Bare.ThreadAttributesSize];
        _ = Bare.InitializeAttributes(attributes);
        _ = Bare.SetStack(attributes, stack.Start, stack.Size);
        _ = Bare.SetDetached(attributes, 1);
        return Libc.CreateThread(&thread, attributes, routine, argument) == 0;
    }

    // This is bare, so that the runtime remembers no frame on the stack.
    private static void LeaveLegacy(Legacy* legacy)
    {
        legacy->MeetRuntime();
        legacy->StackInUse = (ulong)&legacy;
        _ = Bare.Call(SystemCall.ArchPrctl, (ulong)ArchControl.GetFs, (ulong)&legacy->ThreadPointer);

        // The library's locks take the id in the thread's storage for their owner's, so the kernel must not clear it.
        Volatile.Write(ref legacy->Id, (int)Bare.Call(SystemCall.SetTidAddress, 0));
        _ = Bare.Call(SystemCall.Exit, 0);
    }

    [UnmanagedCallersOnly]
    private static void MeetRuntime()
    {
    }

    private struct Legacy
    {
        public delegate*<void> MeetRuntime;
        public ulong ThreadPointer;
        public ulong StackInUse;
        public int Id;
    }
}

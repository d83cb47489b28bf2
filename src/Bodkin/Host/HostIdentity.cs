using System.Runtime.InteropServices;

namespace Bodkin.Host;

/// <summary>
/// The thread-local storage and stack that let a thread run managed code although our C library did not start it. They
/// come from a donor thread, which attaches to the runtime and then exits without detaching from it. One thread at a
/// time may use them, and their memory must stay mapped for as long as the runtime runs.
/// </summary>
/// <param name="ThreadPointer">What the base of <c>fs</c> must be.</param>
/// <param name="Stack">The stack to run on. Its end is aligned for a call.</param>
internal readonly unsafe record struct HostIdentity(ulong ThreadPointer, AddressRange Stack)
{
    /// <summary>Gives null if no thread can be started.</summary>
    /// <param name="memory">Whole pages, for the stack and the thread-local storage.</param>
    public static HostIdentity? TryCreate(AddressRange memory)
    {
        var donor = new Donor { EnterRuntime = (delegate*<void>)(delegate* unmanaged<void>)&EnterRuntime };
        if (!TryStartThread(memory, (delegate*<Donor*, void>)&RunDonor, (nint)(&donor)))
        {
            return null;
        }

        while (Volatile.Read(ref donor.Id) == 0 || Kernel.IsOwnThread(donor.Id))
        {
            Kernel.Yield();
        }

        return new HostIdentity(donor.ThreadPointer, memory with { End = Page.Floor(donor.StackInUse) });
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
    private static void RunDonor(Donor* donor)
    {
        donor->EnterRuntime();
        donor->StackInUse = (ulong)&donor;
        _ = Bare.Call(SystemCall.ArchPrctl, (ulong)ArchControl.GetFs, (ulong)&donor->ThreadPointer);

        // The C library's locks name their owner by the id in this storage, so the kernel must not clear it at exit.
        Volatile.Write(ref donor->Id, (int)Bare.Call(SystemCall.SetTidAddress, 0));
        _ = Bare.Call(SystemCall.Exit, 0);
    }

    [UnmanagedCallersOnly]
    private static void EnterRuntime()
    {
    }

    private struct Donor
    {
        public delegate*<void> EnterRuntime;
        public ulong ThreadPointer;
        public ulong StackInUse;
        public int Id;
    }
}

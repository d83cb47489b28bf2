using Bodkin.Host;

namespace Bodkin.Machine;

/// <summary>
/// The engine's memory for one thread: from the bottom up, its stack, its signal stack, its context and its
/// table of returns. The context is valid until <see cref="Dispose"/>, which must wait until the kernel is done with
/// the thread.
/// </summary>
internal sealed unsafe class ThreadMemory : IDisposable
{
    /// <summary>The table is aligned to its size, so that a 16-bit offset can be merged into its address.</summary>
    public const int ReturnsSize = ushort.MaxValue + 1;

    private const ulong SignalStackSize = 128 << 10;

    private readonly AddressRange _all;

    private ThreadMemory(AddressRange all, ulong stackSize)
    {
        _all = all;
        Stack = AddressRange.At(all.Start, stackSize);
        Pointer = (ThreadContext*)(Stack.End + SignalStackSize);
        Context.Self = (ulong)Pointer;
        Context.Returns = (all.End - ReturnsSize) & ~(ReturnsSize - 1UL);
        Context.ExitGate = CacheGates.Exit;
        Context.Guest.Flags = CpuFlags.Initial;
        Context.Guest.Mxcsr = GuestState.DefaultMxcsr;
        Context.Guest.X87Control = GuestState.DefaultX87Control;
        Context.IsInEngine = true;
        Context.IsBusy = true;
    }

    public AddressRange Stack { get; }

    public ThreadContext* Pointer { get; }

    public ref ThreadContext Context => ref *Pointer;

    public static ThreadMemory? TryCreate(ulong stackSize)
    {
        ulong size = stackSize + SignalStackSize + Page.Ceiling((ulong)sizeof(ThreadContext)) + (2 * ReturnsSize);
        return EngineMemory.TryMap(size, Protection.ReadWrite, out AddressRange all) ? new(all, stackSize) : null;
    }

    /// <summary>
    /// The context of the thread that a signal interrupted, or null for a thread of the tool's, which has inherited
    /// some other thread's <c>gs</c> but has no signal stack. This is <see cref="Bare"/>.
    /// </summary>
    public static ThreadContext* Interrupted(SignalContext* signal) => (ThreadContext*)signal->Stack.End;

    /// <summary>Makes this the running thread's memory.</summary>
    public void Attach()
    {
        var signalStack = new SignalStack(Stack.End, default, SignalStackSize);
        Kernel.Call(SystemCall.Sigaltstack, &signalStack);
        Kernel.Call(SystemCall.ArchPrctl, (int)ArchControl.SetGs, Pointer);
    }

    public void Dispose() => Kernel.Unmap(_all);
}

using System.Runtime.CompilerServices;

namespace Bodkin.Contexts;

/// <summary>
/// An entry of the shadow stack: all that a return must restore. A call writes it to the shadow memory of its return
/// address, so each of the program's stacks carries its own path, however the program switches or unwinds them.
/// </summary>
[Unmanaged]
internal unsafe struct Activation
{
    /// <summary>Set in a <see cref="Key"/>, it sends the return to the slow path.</summary>
    public const ulong SlowReturn = 1UL << 63;

    /// <summary>An <see cref="EntryStack"/> that is not known. It counts as above every frame.</summary>
    public const ulong UnknownStack = ulong.MaxValue;

    private const int AddressBits = 48;

    /// <summary>The return address plus the <see cref="ThreadPath.Tag"/> of the thread that made the call.</summary>
    public ulong Key;

    /// <summary>The caller's frame.</summary>
    public Position Position;

    /// <summary>Where the caller's own return address is.</summary>
    public ulong EntryStack;

    public readonly ulong ReturnAddress => Key % (1UL << AddressBits);

    /// <summary>The shadow of one word of the stack is large enough for an activation.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Activation* At(ShadowMemory<uint> stacks, ulong address) => (Activation*)stacks.At(address);

    public static ulong TagOf(int tree) => ((ulong)tree << AddressBits) & ~SlowReturn;

    public readonly bool ReturnsTo(ulong address) => Position.First != 0 && ReturnAddress == address;
}

using System.Runtime.CompilerServices;

namespace Bodkin.Contexts;

/// <summary>
/// What a call leaves in the shadow of its return address: all that the return must restore. So each of the program's
/// stacks carries its own path, however the program switches between them or cuts them short.
/// </summary>
[Unmanaged]
internal unsafe struct Activation
{
    /// <summary>In a <see cref="Key"/>, it keeps the return from being handled inline.</summary>
    public const ulong SlowReturn = 1UL << 63;

    /// <summary>An <see cref="Entry"/> that is not known. It counts as above every frame.</summary>
    public const ulong NoEntry = ulong.MaxValue;

    private const int AddressBits = 48;

    /// <summary>The return address plus the <see cref="ThreadPath.Tag"/> of the thread that made the call.</summary>
    public ulong Key;

    /// <summary>The caller's frame.</summary>
    public Position Position;

    /// <summary>Where the caller's own return address is.</summary>
    public ulong Entry;

    public readonly ulong ReturnAddress => Key % (1UL << AddressBits);

    /// <summary>The cells of a word of the stack have room for one.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Activation* At(ShadowMemory<uint> stacks, ulong address) => (Activation*)stacks.At(address);

    public static ulong TagOf(int tree) => ((ulong)tree << AddressBits) & ~SlowReturn;

    public readonly bool ReturnsTo(ulong address) => Position.First != 0 && ReturnAddress == address;
}

using System.Numerics;
using System.Runtime.CompilerServices;

namespace Bodkin.Contexts;

/// <summary>
/// A frame as translated code knows it: the address of its first handle's number in the tree's
/// <see cref="HandleArray"/>. That is aligned to its size, so the address also holds the handle.
/// </summary>
[Unmanaged]
internal readonly unsafe struct Position(long* row)
{
    public long* Row => row;

    /// <summary>The frame's first handle; 0 for no frame. Unlike a shift, a rotation leaves the flags alone.</summary>
    public uint First
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => (uint)BitOperations.RotateRight((ulong)row, 3);
    }
}

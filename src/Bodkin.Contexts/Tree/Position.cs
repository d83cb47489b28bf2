using System.Numerics;
using System.Runtime.CompilerServices;

namespace Bodkin.Contexts;

/// <summary>
/// How translated code refers to a frame: by a pointer to its first handle's element in the tree's
/// <see cref="HandleArray"/>. That array is aligned to its size, so the pointer's low bits give the handle.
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

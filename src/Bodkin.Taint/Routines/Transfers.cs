using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static Bodkin.Taint.Routines.ThreadTags;

namespace Bodkin.Taint.Routines;

/// <summary>
/// The routines that only move tags, of either kind. Each takes <c>size</c> bytes of tags, or none, and extends them
/// with zeros to <c>width</c>. Those are constants, so a call becomes a load and a store, and leaves the flags alone.
/// </summary>
[Unmanaged]
internal static unsafe class Transfers
{
    public const int MaxWidth = 2 * VectorSize;

    private const int VectorSize = 16;
    private const int ZeroFlagBit = 6;

    public static void Move(ref ThreadTags tags, nint to, nint from, nint size, nint width) =>
        Transfer(At(ref tags, to), At(ref tags, from), size, width);

    public static void Load(ref ThreadTags tags, nint anchor, nint to, nint from, nint size, nint width) =>
        Transfer(At(ref tags, to), Near(ref tags, anchor, from), size, width);

    public static void Store(ref ThreadTags tags, nint anchor, nint to, nint from, nint size, nint width) =>
        Transfer(Near(ref tags, anchor, to), At(ref tags, from), size, width);

    public static void PickLabels(ref ThreadTags tags, nint to, nint first) =>
        *(ulong*)At(ref tags, to) = ((ulong*)At(ref tags, first))[tags.Selector];

    public static void PickSets(ref ThreadTags tags, nint to, nint first) =>
        Transfer(At(ref tags, to), At(ref tags, first) + (tags.Selector * MaxWidth), MaxWidth, MaxWidth);

    public static void AnchorLabels(ref ThreadTags tags, ShadowMemory<byte> shadow, nint anchor, ulong address, nint by) =>
        tags.Anchors[anchor] = (ulong)shadow.At(address + (ulong)by);

    public static void AnchorSets(ref ThreadTags tags, ShadowMemory<uint> shadow, nint anchor, ulong address, nint by) =>
        tags.Anchors[anchor] = (ulong)shadow.At(address + (ulong)by);

    public static void SelectByCondition(ref ThreadTags tags, bool holds) =>
        tags.Selector = Unsafe.BitCast<bool, byte>(holds);

    public static void SelectByValue(ref ThreadTags tags, ulong value) => tags.Selector = (nint)value;

    public static void SelectByZeroFlag(ref ThreadTags tags, ulong flags) =>
        tags.Selector = (nint)(flags >> ZeroFlagBit & 1);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Transfer(byte* to, byte* from, nint size, nint width)
    {
        if (width < VectorSize)
        {
            Write(to, Read(from, size), width);
            return;
        }

        // Whole vectors are stored, since a later load of one would wait for narrower stores.
        Vector128<byte> low = size >= VectorSize ? Vector128.Load(from)
            : size >= sizeof(ulong) ? Vector128.CreateScalar(*(ulong*)from).AsByte()
            : size != 0 ? Vector128.CreateScalar(*(uint*)from).AsByte()
            : Vector128<byte>.Zero;
        low.Store(to);
        if (width == MaxWidth)
        {
            (size == MaxWidth ? Vector128.Load(from + VectorSize) : Vector128<byte>.Zero).Store(to + VectorSize);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ulong Read(byte* from, nint size) =>
        size >= sizeof(ulong) ? *(ulong*)from
        : size >= sizeof(uint) ? *(uint*)from
        : size >= sizeof(ushort) ? *(ushort*)from
        : size != 0 ? *from
        : 0UL;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Write(byte* to, ulong value, nint width)
    {
        if (width >= sizeof(ulong))
        {
            *(ulong*)to = value;
        }
        else if (width >= sizeof(uint))
        {
            *(uint*)to = (uint)value;
        }
        else if (width >= sizeof(ushort))
        {
            *(ushort*)to = (ushort)value;
        }
        else
        {
            *to = (byte)value;
        }
    }
}

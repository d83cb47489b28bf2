using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Cell16 = System.Runtime.Intrinsics.Vector128<byte>;
using Tags = Bodkin.Taint.Routines.ThreadTags;

namespace Bodkin.Taint.Routines;

/// <summary>
/// The routines that only move tags, of either kind, and leave the flags alone. They are the commonest by far, so there
/// is one for each size: that makes them quick to translate, and borrows no register that they do not use. A name has
/// the bytes that are taken and, if they are extended with zeros, the bytes that are written.
/// </summary>
[Unmanaged]
internal static unsafe class Transfers
{
    public const int VectorSize = 16;
    public const int MaxWidth = 2 * VectorSize;

    private const int ZeroFlagBit = 6;

    public static void Clear8(ref Tags t, nint to) => Own<ulong>(ref t, to) = 0;

    public static void Clear16(ref Tags t, nint to) => Own<Cell16>(ref t, to) = default;

    public static void Clear32(ref Tags t, nint to) => Widen(ref t, to, default);

    public static void Move1To8(ref Tags t, nint to, nint from) => Own<ulong>(ref t, to) = Own<byte>(ref t, from);

    public static void Move2To8(ref Tags t, nint to, nint from) => Own<ulong>(ref t, to) = Own<ushort>(ref t, from);

    public static void Move4To8(ref Tags t, nint to, nint from) => Own<ulong>(ref t, to) = Own<uint>(ref t, from);

    public static void Move8(ref Tags t, nint to, nint from) => Own<ulong>(ref t, to) = Own<ulong>(ref t, from);

    public static void Move16(ref Tags t, nint to, nint from) => Own<Cell16>(ref t, to) = Own<Cell16>(ref t, from);

    public static void Move4To32(ref Tags t, nint to, nint from) => Widen(ref t, to, Low(Own<uint>(ref t, from)));

    public static void Move8To32(ref Tags t, nint to, nint from) => Widen(ref t, to, Low(Own<ulong>(ref t, from)));

    public static void Move16To32(ref Tags t, nint to, nint from) => Widen(ref t, to, Own<Cell16>(ref t, from));

    public static void Move32(ref Tags t, nint to, nint from)
    {
        Own<Cell16>(ref t, to) = Own<Cell16>(ref t, from);
        Own<Cell16>(ref t, to + VectorSize) = Own<Cell16>(ref t, from + VectorSize);
    }

    public static void Load1To8(ref Tags t, nint anchor, nint to, nint from) =>
        Own<ulong>(ref t, to) = Near<byte>(ref t, anchor, from);

    public static void Load2To8(ref Tags t, nint anchor, nint to, nint from) =>
        Own<ulong>(ref t, to) = Near<ushort>(ref t, anchor, from);

    public static void Load4To8(ref Tags t, nint anchor, nint to, nint from) =>
        Own<ulong>(ref t, to) = Near<uint>(ref t, anchor, from);

    public static void Load8(ref Tags t, nint anchor, nint to, nint from) =>
        Own<ulong>(ref t, to) = Near<ulong>(ref t, anchor, from);

    public static void Load16(ref Tags t, nint anchor, nint to, nint from) =>
        Own<Cell16>(ref t, to) = Near<Cell16>(ref t, anchor, from);

    public static void Load4To32(ref Tags t, nint anchor, nint to, nint from) =>
        Widen(ref t, to, Low(Near<uint>(ref t, anchor, from)));

    public static void Load8To32(ref Tags t, nint anchor, nint to, nint from) =>
        Widen(ref t, to, Low(Near<ulong>(ref t, anchor, from)));

    public static void Load16To32(ref Tags t, nint anchor, nint to, nint from) =>
        Widen(ref t, to, Near<Cell16>(ref t, anchor, from));

    // The offset of the upper half is given too, or the compiler would work out the common part with an add.
    public static void Load32(ref Tags t, nint anchor, nint to, nint from, nint upper)
    {
        nint cells = Own<nint>(ref t, anchor);
        Own<Cell16>(ref t, to) = *(Cell16*)(cells + from);
        Own<Cell16>(ref t, to + VectorSize) = *(Cell16*)(cells + upper);
    }

    public static void Store1(ref Tags t, nint anchor, nint to, nint from) => Put<byte>(ref t, anchor, to, from);

    public static void Store2(ref Tags t, nint anchor, nint to, nint from) => Put<ushort>(ref t, anchor, to, from);

    public static void Store4(ref Tags t, nint anchor, nint to, nint from) => Put<uint>(ref t, anchor, to, from);

    public static void Store8(ref Tags t, nint anchor, nint to, nint from) => Put<ulong>(ref t, anchor, to, from);

    public static void Store16(ref Tags t, nint anchor, nint to, nint from) => Put<Cell16>(ref t, anchor, to, from);

    public static void Store32(ref Tags t, nint anchor, nint to, nint from, nint upper)
    {
        nint cells = Own<nint>(ref t, anchor);
        *(Cell16*)(cells + to) = Own<Cell16>(ref t, from);
        *(Cell16*)(cells + upper) = Own<Cell16>(ref t, from + VectorSize);
    }

    public static void Wipe1(ref Tags t, nint anchor, nint to) => Near<byte>(ref t, anchor, to) = 0;

    public static void Wipe2(ref Tags t, nint anchor, nint to) => Near<ushort>(ref t, anchor, to) = 0;

    public static void Wipe4(ref Tags t, nint anchor, nint to) => Near<uint>(ref t, anchor, to) = 0;

    public static void Wipe8(ref Tags t, nint anchor, nint to) => Near<ulong>(ref t, anchor, to) = 0;

    public static void Wipe16(ref Tags t, nint anchor, nint to) => Near<Cell16>(ref t, anchor, to) = default;

    public static void Wipe32(ref Tags t, nint anchor, nint to, nint upper)
    {
        nint cells = Own<nint>(ref t, anchor);
        *(Cell16*)(cells + to) = default;
        *(Cell16*)(cells + upper) = default;
    }

    public static void PickLabels(ref Tags t, nint to, nint first) =>
        Own<ulong>(ref t, to) = ((ulong*)Tags.At(ref t, first))[t.Selector];

    // The selector is zero or one, and a rotation multiplies it without the flags.
    public static void PickSets(ref Tags t, nint to, nint first)
    {
        nint from = first + nint.RotateLeft(t.Selector, 5);
        Own<Cell16>(ref t, to) = Own<Cell16>(ref t, from);
        Own<Cell16>(ref t, to + VectorSize) = Own<Cell16>(ref t, from + VectorSize);
    }

    public static void AnchorLabels(ref Tags t, ShadowMemory<byte> shadow, nint anchor, ulong address, nint plus) =>
        Own<nint>(ref t, anchor) = (nint)shadow.At(address + (ulong)plus);

    public static void AnchorSets(ref Tags t, ShadowMemory<uint> shadow, nint anchor, ulong address, nint plus) =>
        Own<nint>(ref t, anchor) = (nint)shadow.At(address + (ulong)plus);

    public static void SelectByCondition(ref Tags t, bool holds) => t.Selector = Unsafe.BitCast<bool, byte>(holds);

    public static void SelectByValue(ref Tags t, ulong value) => t.Selector = (nint)value;

    public static void SelectByZeroFlag(ref Tags t, ulong flags) => t.Selector = (nint)(flags >> ZeroFlagBit & 1);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ref T Own<T>(ref Tags t, nint offset)
        where T : unmanaged => ref *(T*)Tags.At(ref t, offset);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static ref T Near<T>(ref Tags t, nint anchor, nint offset)
        where T : unmanaged => ref *(T*)(Own<nint>(ref t, anchor) + offset);

    // With the value in hand first, the compiler leaves the sum to the store's operand.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Put<T>(ref Tags t, nint anchor, nint offset, nint from)
        where T : unmanaged
    {
        T cells = Own<T>(ref t, from);
        *(T*)(Own<nint>(ref t, anchor) + offset) = cells;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Cell16 Low<T>(T cells)
        where T : unmanaged => Vector128.CreateScalar(cells).AsByte();

    // Whole vectors are stored, since a later load of one would wait for narrower stores.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Widen(ref Tags t, nint to, Cell16 low)
    {
        Own<Cell16>(ref t, to) = low;
        Own<Cell16>(ref t, to + VectorSize) = default;
    }
}

using static Bodkin.Taint.Routines.Transfers;

namespace Bodkin.Taint.Planning;

internal enum TransferKind
{
    Move,
    Load,
    Store,
}

/// <summary>
/// A copy of <paramref name="Size"/> bytes of tags, or of none, extended to <paramref name="Width"/>.
/// </summary>
/// <param name="Kind">Which of the two ends is in memory.</param>
/// <param name="Anchor">What the offset of that end is from.</param>
/// <param name="To">The target's offset.</param>
/// <param name="From">The source's offset.</param>
/// <param name="Size">The bytes that are taken.</param>
/// <param name="Width">The bytes that are written.</param>
internal readonly record struct Transfer(TransferKind Kind, nint Anchor, nint To, nint From, int Size, int Width)
{
    /// <summary>One transfer for this and the next, if that is its like and continues it.</summary>
    /// <param name="next">The next.</param>
    /// <param name="firstVector">
    /// The offset where the general registers end. They are written one by one, and a wider load would wait for that.
    /// </param>
    public Transfer? Join(in Transfer next, nint firstVector)
    {
        bool continues = Width is >= sizeof(ulong) and < MaxWidth
            && next == this with { To = To + Width, From = Size == 0 ? next.From : From + Width };
        bool isWhole = Size == Width && (Kind == TransferKind.Load ? To : From) >= firstVector
            && (Kind != TransferKind.Move || next.From + Width <= To || next.From >= next.To);
        return continues && (Size == 0 || isWhole) ? this with { Size = 2 * Size, Width = 2 * Width } : null;
    }

    public Step ToStep() => (Kind, Size, Width) switch
    {
        (TransferKind.Move, 0, _) => new(Width switch { 8 => (Delegate)Clear8, 16 => Clear16, _ => Clear32 }, [To]),
        (TransferKind.Move, _, _) => new(Mover(), [To, From]),
        (TransferKind.Load, MaxWidth, _) => new(Load32, [Anchor, To, From, From + VectorSize]),
        (TransferKind.Load, _, _) => new(Loader(), [Anchor, To, From]),
        (_, 0, MaxWidth) => new(Wipe32, [Anchor, To, To + VectorSize]),
        (_, _, MaxWidth) => new(Store32, [Anchor, To, From, To + VectorSize]),
        (_, 0, _) => new(
            Width switch { 1 => (Delegate)Wipe1, 2 => Wipe2, 4 => Wipe4, 8 => Wipe8, _ => Wipe16 }, [Anchor, To]),
        _ => new(
            Width switch { 1 => (Delegate)Store1, 2 => Store2, 4 => Store4, 8 => Store8, _ => Store16 },
            [Anchor, To, From]),
    };

    private Delegate Mover() => Width == MaxWidth
        ? Size switch { 4 => (Delegate)Move4To32, 8 => Move8To32, 16 => Move16To32, _ => Move32 }
        : Size switch { 1 => (Delegate)Move1To8, 2 => Move2To8, 4 => Move4To8, 8 => Move8, _ => Move16 };

    private Delegate Loader() => Width == MaxWidth
        ? Size switch { 4 => (Delegate)Load4To32, 8 => Load8To32, _ => Load16To32 }
        : Size switch { 1 => (Delegate)Load1To8, 2 => Load2To8, 4 => Load4To8, 8 => Load8, _ => Load16 };
}

namespace Bodkin.Taint.Generating;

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
/// <param name="Access">The access whose cells the offset of that end is from.</param>
/// <param name="To">The target's offset.</param>
/// <param name="From">The source's offset.</param>
/// <param name="Size">The bytes that are taken.</param>
/// <param name="Width">The bytes that are written.</param>
internal readonly record struct Transfer(TransferKind Kind, int Access, int To, int From, int Size, int Width)
{
    /// <summary>
    /// Merges this with the next into one transfer of a vector, if they are its two halves. Otherwise null.
    /// </summary>
    /// <param name="next">The next.</param>
    /// <param name="firstVector">
    /// The offset where the general registers end. They are written one by one, and a wider load would wait for that.
    /// </param>
    public Transfer? Join(in Transfer next, int firstVector)
    {
        bool continues = Width == sizeof(ulong)
            && next == this with { To = To + Width, From = Size == 0 ? next.From : From + Width };
        bool isWhole = Size == Width && (Kind == TransferKind.Load ? To : From) >= firstVector
            && (Kind != TransferKind.Move || next.From + Width <= To || next.From >= next.To);
        return continues && (Size == 0 || isWhole) ? this with { Size = 2 * Size, Width = 2 * Width } : null;
    }
}

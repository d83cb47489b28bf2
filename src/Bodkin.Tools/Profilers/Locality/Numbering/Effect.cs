namespace Bodkin.Tools.Profilers.Locality;

/// <summary>What an instruction does to value numbers, in the order of these members.</summary>
internal sealed record Effect
{
    /// <summary>The numbers of the bytes of its immediates.</summary>
    public ulong[] Constants { get; init; } = [];

    /// <summary>Tells its operation from all others, whether the operands are registers, memory or constants.</summary>
    public ulong Operation { get; init; }

    /// <summary>What it computes from. The first two can be swapped if it <see cref="IsCommutative"/>.</summary>
    public ByteRange[] Inputs { get; init; } = [];

    public bool IsCommutative { get; init; }

    /// <summary>The ranges whose new values depend only on the operation and its inputs.</summary>
    public ByteRange[] Results { get; init; } = [];

    public Copy[] Copies { get; init; } = [];

    /// <summary>The ranges that get values about which nothing is known.</summary>
    public ByteRange[] Unknowns { get; init; } = [];

    /// <summary>Whether it is work that could be saved, and not just the moving of data or of the stack.</summary>
    public bool IsComputation { get; init; }

    public bool IsEmpty => Results.Length + Copies.Length + Unknowns.Length == 0;
}

/// <summary>Fills a range with the first bytes of another.</summary>
internal readonly record struct Copy(ByteRange From, ByteRange To);

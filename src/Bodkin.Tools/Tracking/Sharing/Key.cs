using Bodkin.Linux;

namespace Bodkin.Tools.Tracking;

/// <summary>A hash of whatever identifies a file or a stream, which every process arrives at by itself.</summary>
internal readonly record struct Key(ulong Value)
{
    /// <summary>Mixes in a number, as SplitMix64 does.</summary>
    public Key With(ulong part) => new(Hashing.Mix((Value ^ part) + Hashing.GoldenRatio));

    public Key With(ReadOnlySpan<byte> parts)
    {
        Key key = With((ulong)parts.Length);
        foreach (byte part in parts)
        {
            key = key.With(part);
        }

        return key;
    }
}

internal static class FileKeys
{
    extension(ExtendedStatus status)
    {
        /// <summary>Tells this file from all others, and from most that have had its inode before it.</summary>
        public Key Key =>
            default(Key).With(status.Device).With(status.Inode).With(status.BirthSeconds).With(status.BirthNanoseconds);
    }
}

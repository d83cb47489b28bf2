using System.IO.Hashing;

namespace Bodkin.Cli.UserTools;

/// <summary>A name for some content, as this version of the engine would build it.</summary>
internal sealed class CacheKey
{
    public const int Length = 32;

    private readonly XxHash128 _hash = new();

    public CacheKey() => Add(ToolSdk.Identity);

    public CacheKey Add(ReadOnlySpan<byte> part)
    {
        _hash.Append(BitConverter.GetBytes(part.Length));
        _hash.Append(part);
        return this;
    }

    public override string ToString() => Convert.ToHexStringLower(_hash.GetCurrentHash());
}

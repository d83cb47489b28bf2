namespace Bodkin.Formats;

/// <summary>A row of a drcov file's module table, which spans a whole image, and the blocks that ran in it.</summary>
internal sealed record DrcovModule(string Path, ulong Start, ulong End, ulong Entry, ulong PreferredBase)
{
    private readonly HashSet<long> _blocks = [];

    public int BlockCount => _blocks.Count;

    public void AddBlock(uint offset, ushort size) => _blocks.Add(((long)size << 32) | offset);

    public void WriteBlocks(BinaryWriter output, ushort moduleId)
    {
        foreach (long block in _blocks)
        {
            output.Write((uint)block);
            output.Write((ushort)(block >> 32));
            output.Write(moduleId);
        }
    }
}

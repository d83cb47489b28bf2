using System.Runtime.InteropServices;

namespace Bodkin.Formats;

/// <summary>Bodkin's own memory trace: compressed chunks of columns. docs/tools.md has the layout.</summary>
internal sealed class BinaryMemoryTrace(Stream output) : IMemoryTraceWriter
{
    private const int Version = 1;

    private readonly ZstdFrame _chunk = new();

    public void Write(int thread, ReadOnlySpan<MemoryRecord> records)
    {
        "BKMT"u8.CopyTo(_chunk.Append<byte>(4));
        MemoryMarshal.AsBytes<int>([Version, thread, records.Length]).CopyTo(_chunk.Append<byte>(3 * sizeof(int)));

        // Differences repeat in a loop, and so compress well, where addresses do not.
        Span<ulong> steps = _chunk.Append<ulong>(records.Length);
        for (int i = 0; i < records.Length; i++)
        {
            steps[i] = records[i].InstructionPointer - (i == 0 ? 0 : records[i - 1].InstructionPointer);
        }

        steps = _chunk.Append<ulong>(records.Length);
        for (int i = 0; i < records.Length; i++)
        {
            steps[i] = records[i].Address - (i == 0 ? 0 : records[i - 1].Address);
        }

        Span<short> sizes = _chunk.Append<short>(records.Length);
        for (int i = 0; i < records.Length; i++)
        {
            sizes[i] = (short)(records[i].IsWrite ? -records[i].Size : records[i].Size);
        }

        output.Write(_chunk.Compress());
    }

    public void WriteEnd() => Write(thread: -1, []);

    public void Dispose() => _chunk.Dispose();
}

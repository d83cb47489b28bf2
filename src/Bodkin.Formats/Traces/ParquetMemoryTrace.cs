namespace Bodkin.Formats;

/// <summary>A memory trace as a Parquet table with a row for each access.</summary>
internal sealed class ParquetMemoryTrace(Stream output) : IMemoryTraceWriter
{
    private readonly ParquetWriter _table = new(output, "bodkin memtrace version 1",
    [
        new("thread", ParquetType.Int32),
        new("ip", ParquetType.Int64),
        new("address", ParquetType.Int64),
        new("size", ParquetType.Int32),
        new("is_write", ParquetType.Boolean),
    ]);

    public void Write(int thread, ReadOnlySpan<MemoryRecord> records)
    {
        _table.StartRowGroup(records.Length);
        _table.NextColumn<int>().Fill(thread);

        Span<ulong> addresses = _table.NextColumn<ulong>();
        for (int i = 0; i < records.Length; i++)
        {
            addresses[i] = records[i].InstructionPointer;
        }

        addresses = _table.NextColumn<ulong>();
        for (int i = 0; i < records.Length; i++)
        {
            addresses[i] = records[i].Address;
        }

        Span<int> sizes = _table.NextColumn<int>();
        for (int i = 0; i < records.Length; i++)
        {
            sizes[i] = records[i].Size;
        }

        Span<byte> writes = _table.NextBitColumn();
        for (int i = 0; i < records.Length; i++)
        {
            writes[i / 8] |= (byte)((records[i].IsWrite ? 1 : 0) << (i % 8));
        }

        _table.EndRowGroup();
    }

    public void WriteEnd() => _table.WriteFooter();

    public void Dispose() => _table.Dispose();
}

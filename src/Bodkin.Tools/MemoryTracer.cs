using Bodkin.Formats;

namespace Bodkin.Tools;

/// <summary><c>memtrace</c>: writes each access to memory, compressed.</summary>
internal static class MemoryTracer
{
    // A buffer becomes a row group, and readers of Parquet like those large.
    private const int RowGroupSize = 256 << 10;

    private enum Format
    {
        Binary,
        Parquet,
        None,
    }

    public static void SetUp(Tool tool)
    {
        Format format = tool.Format("The form of the trace; none records and discards it", Format.Binary);
        IMemoryTraceWriter? writer = null;
        tool.OnNewReport(() =>
        {
            writer?.Dispose();
            writer = format switch
            {
                Format.Binary => new BinaryMemoryTrace(tool.OutputStream),
                Format.Parquet => new ParquetMemoryTrace(tool.OutputStream),
                _ => null,
            };
        });

        int capacity = format == Format.Parquet ? RowGroupSize : Buffers.Capacity;
        tool.RecordAccesses(tool.TraceBuffer<MemoryRecord>(capacity, full =>
        {
            if (writer is not null && !full.Records.IsEmpty)
            {
                lock (writer)
                {
                    writer.Write(full.Thread.Index, full.Records);
                }
            }
        }));
        tool.OnExit(_ => writer?.WriteEnd());
    }
}

namespace Bodkin.Formats;

/// <summary>A file of memory accesses. One thread at a time may use it.</summary>
internal interface IMemoryTraceWriter : IDisposable
{
    /// <summary>Writes the next accesses of one thread. Nothing is held back.</summary>
    void Write(int thread, ReadOnlySpan<MemoryRecord> records);

    /// <summary>
    /// Writes the file's ending. When an exec fails, the engine truncates that away, and writing goes on.
    /// </summary>
    void WriteEnd();
}

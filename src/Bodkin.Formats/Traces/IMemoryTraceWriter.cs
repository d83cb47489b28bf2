namespace Bodkin.Formats;

/// <summary>A file of memory accesses. One thread at a time may use it.</summary>
internal interface IMemoryTraceWriter : IDisposable
{
    /// <summary>Writes the next accesses of one thread. Nothing is held back.</summary>
    void Write(int thread, ReadOnlySpan<MemoryRecord> records);

    /// <summary>Writes the file's ending. If that is cut off again, writing can go on.</summary>
    void WriteEnd();
}

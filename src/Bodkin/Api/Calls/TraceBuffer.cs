using System.Runtime.InteropServices;
using Bodkin.Calls;
using Bodkin.Tooling;

namespace Bodkin;

/// <summary>A buffer of records for each thread. <see cref="Tool.TraceBuffer"/> makes one.</summary>
public sealed class TraceBuffer<T>
    where T : unmanaged
{
    private readonly RecordBuffers _buffers;

    internal TraceBuffer(RecordBuffers buffers) => _buffers = buffers;

    /// <summary>How many records the calling thread's buffer holds now.</summary>
    public int Position => _buffers.Count(Thread);

    internal RecordLayout Layout => _buffers.Layout;

    private static ProgramThread Thread => ProgramThread.Current;

    /// <summary>
    /// Adds a record from an analysis routine, in order with those that <see cref="CallSite.Fill"/> adds.
    /// </summary>
    public void Add(in T record) => MemoryMarshal.Write(_buffers.Append(Thread), record);

    /// <summary>Hands over the calling thread's records now, if it has any.</summary>
    public void Flush() => _buffers.Flush(Thread);
}

/// <summary>A thread's records. They are valid during the callback that receives them, unless it keeps them.</summary>
public readonly struct FullBuffer<T>
    where T : unmanaged
{
    private readonly RecordBuffers.Chunk _chunk;

    internal FullBuffer(RecordBuffers.Chunk chunk) => _chunk = chunk;

    /// <summary>The records, oldest first.</summary>
    public ReadOnlySpan<T> Records => MemoryMarshal.Cast<byte, T>(_chunk.Filled);

    /// <summary>The thread that filled them.</summary>
    public ProgramThread Thread => _chunk.Thread;

    /// <summary>
    /// Takes the memory over, so that another thread can work on it while this one fills a fresh buffer.
    /// </summary>
    public KeptBuffer<T> Keep() => new(_chunk);
}

/// <summary>Records that the tool has taken over. Dispose of it to let its memory be filled again.</summary>
public sealed class KeptBuffer<T> : IDisposable
    where T : unmanaged
{
    private RecordBuffers.Chunk? _chunk;

    internal KeptBuffer(RecordBuffers.Chunk chunk)
    {
        chunk.Keep();
        (_chunk, Thread) = (chunk, chunk.Thread);
    }

    /// <summary>The records, oldest first.</summary>
    public ReadOnlySpan<T> Records =>
        MemoryMarshal.Cast<byte, T>((_chunk ?? throw new ObjectDisposedException(nameof(KeptBuffer<>))).Filled);

    /// <summary>The thread that filled them.</summary>
    public ProgramThread Thread { get; }

    /// <inheritdoc/>
    public void Dispose() => Interlocked.Exchange(ref _chunk, null)?.Release();
}

using System.Diagnostics.CodeAnalysis;
using Bodkin.Calls;
using Bodkin.Machine;
using Bodkin.Processes;

namespace Bodkin.Tooling;

/// <summary>The program's threads as the tool knows them, with its per-thread values and trace buffers.</summary>
internal sealed class ThreadTable(ImageTable images)
{
    private readonly Lock _lock = new();
    private readonly List<ProgramThread> _all = [];
    private readonly List<RecordBuffers> _buffers = [];
    private int _used;

    public List<ProgramThread> Running => [.. Select(thread => thread).Where(thread => thread.IsRunning)];

    /// <summary>Reserves some bytes in every thread's data, and returns their offset.</summary>
    public int Allocate(int size)
    {
        lock (_lock)
        {
            int aligned = (size + sizeof(ulong) - 1) & -sizeof(ulong);
            _used += aligned <= ThreadContext.ToolDataSize - _used ? aligned
                : throw new InvalidOperationException(
                    $"A tool's per-thread data is limited to {ThreadContext.ToolDataSize >> 10} KiB.");
            return _used - aligned;
        }
    }

    public RecordBuffers AddBuffer(
        [DynamicallyAccessedMembers(RecordLayout.Fields)] Type record,
        int size,
        int capacity,
        Action<RecordBuffers.Chunk> consume)
    {
        int cursor = Allocate(sizeof(ulong));
        var layout = new RecordLayout(record, size, Slot.ToolData + cursor);
        _buffers.Add(new RecordBuffers(_buffers.Count, layout, capacity, consume));
        return _buffers[^1];
    }

    /// <summary>Reads something of every thread there has been, while none can end.</summary>
    public List<T> Select<T>(Converter<ProgramThread, T> read)
    {
        lock (_lock)
        {
            return _all.ConvertAll(read);
        }
    }

    public ProgramThread Add(GuestThread guest, ProgramThread? creator)
    {
        lock (_lock)
        {
            var thread = new ProgramThread(guest, creator, _all.Count, _buffers.Count, images);
            _all.Add(thread);
            _buffers.ForEach(buffers => buffers.Attach(thread));
            return thread;
        }
    }

    public void Remove(ProgramThread thread)
    {
        lock (_lock)
        {
            _buffers.ForEach(buffers => buffers.Detach(thread));
            thread.Detach(_used);
        }
    }

    /// <summary>The thread of a forked child is a new one, and the only one. Its stack is still its parent's.</summary>
    public ProgramThread Restart(ProgramThread survivor)
    {
        GuestThread guest = survivor.Guest;
        Span<byte> data = survivor.Data(0, _used);
        Running.ForEach(Remove);
        _all.Clear();
        data.Clear();
        ProgramThread thread = Add(guest, survivor);
        thread.PendingExits.UnionWith(survivor.PendingExits);
        return thread;
    }

    public void Flush(ProgramThread thread) => _buffers.ForEach(buffers => buffers.Flush(thread));

    public void FlushFull(ProgramThread thread)
    {
        foreach (RecordBuffers buffers in _buffers)
        {
            if (buffers.IsFull(thread))
            {
                buffers.Flush(thread);
            }
        }
    }
}

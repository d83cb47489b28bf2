using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Bodkin.Machine;
using Bodkin.Processes;

namespace Bodkin.Tooling;

/// <summary>The tool's per-thread values. They live in each thread's context, and are kept when the thread ends.</summary>
internal sealed class ThreadData
{
    private readonly Lock _lock = new();
    private readonly Dictionary<GuestThread, int> _running = [];

    // For each thread there has been, in order: the thread, or once it has ended a copy of its values.
    private readonly List<object> _threads = [];
    private int _used;

    /// <summary>Sets some bytes aside in every thread, and returns their offset.</summary>
    public int Allocate(int size)
    {
        lock (_lock)
        {
            int offset = _used;
            int aligned = (size + sizeof(ulong) - 1) & -sizeof(ulong);
            if (aligned > ThreadContext.ToolDataSize - offset)
            {
                throw new InvalidOperationException($"A tool's per-thread data is limited to {ThreadContext.ToolDataSize >> 10} KiB.");
            }

            _used += aligned;
            return offset;
        }
    }

    public void Add(GuestThread thread)
    {
        lock (_lock)
        {
            _running[thread] = _threads.Count;
            _threads.Add(thread);
        }
    }

    public void Keep(GuestThread ended)
    {
        lock (_lock)
        {
            if (_running.Remove(ended, out int index))
            {
                _threads[index] = BytesOf(ended).ToArray();
            }
        }
    }

    /// <summary>The thread of a forked child is a new one, and the only one.</summary>
    public void Restart(GuestThread survivor)
    {
        _running.Clear();
        _threads.Clear();
        BytesOf(survivor).Clear();
        Add(survivor);
    }

    public T[] Read<T>(int offset)
        where T : unmanaged
    {
        lock (_lock)
        {
            var values = new T[_threads.Count];
            for (int i = 0; i < values.Length; i++)
            {
                Span<byte> bytes = _threads[i] is GuestThread running ? BytesOf(running) : (byte[])_threads[i];
                values[i] = offset + Unsafe.SizeOf<T>() <= bytes.Length ? MemoryMarshal.Read<T>(bytes[offset..]) : default;
            }

            return values;
        }
    }

    private Span<byte> BytesOf(GuestThread thread) => MemoryMarshal.AsBytes((Span<ulong>)thread.Context.ToolData)[.._used];
}

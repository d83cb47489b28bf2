using System.Collections.Concurrent;
using System.Runtime.InteropServices;
using Bodkin.Calls;
using Bodkin.Host;
using Bodkin.Machine;

namespace Bodkin.Tooling;

/// <summary>One trace buffer's memory: a chunk for each thread, and those that the tool has kept or released.</summary>
internal sealed class RecordBuffers
{
    private const long MaxBytes = 1 << 30;

    private readonly int _index;
    private readonly int _size;
    private readonly Action<Chunk> _consume;
    private readonly ConcurrentStack<Chunk> _free = new();

    public RecordBuffers(int index, RecordLayout layout, int capacity, Action<Chunk> consume)
    {
        ArgumentOutOfRangeException.ThrowIfNegativeOrZero(capacity);
        ArgumentOutOfRangeException.ThrowIfGreaterThan(capacity, MaxBytes / layout.Size);
        (_index, Layout, _size, _consume) = (index, layout, capacity * layout.Size, consume);
    }

    public RecordLayout Layout { get; }

    public void Attach(ProgramThread thread)
    {
        Chunk chunk = thread.Buffers[_index] = _free.TryPop(out Chunk? free) ? free : new Chunk(this);
        (chunk.Thread, Cursor(thread)) = (thread, chunk.Range.Start);
    }

    public void Detach(ProgramThread thread)
    {
        _free.Push(thread.Buffers[_index]!);
        thread.Buffers[_index] = null;
    }

    public int Count(ProgramThread thread) => (int)(Cursor(thread) - thread.Buffers[_index]!.Range.Start) / Layout.Size;

    public bool IsFull(ProgramThread thread) => Cursor(thread) == thread.Buffers[_index]!.Range.End;

    /// <summary>Makes room for one more record, and returns its bytes.</summary>
    public unsafe Span<byte> Append(ProgramThread thread)
    {
        if (IsFull(thread))
        {
            Flush(thread);
        }

        Cursor(thread) += (ulong)Layout.Size;
        return new Span<byte>((byte*)Cursor(thread) - Layout.Size, Layout.Size);
    }

    public void Flush(ProgramThread thread)
    {
        Chunk chunk = thread.Buffers[_index]!;
        chunk.Length = Count(thread) * Layout.Size;
        if (chunk.Length > 0)
        {
            Cursor(thread) = chunk.Range.Start;
            Callbacks.Guard(_consume, chunk);
            ref ulong inRegister = ref thread.Guest.Context.Calls.Cursor;
            inRegister = inRegister == chunk.Range.End ? Cursor(thread) : inRegister;
        }
    }

    private ref ulong Cursor(ProgramThread thread) =>
        ref MemoryMarshal.AsRef<ulong>(thread.Data(Layout.Cursor.Offset - Slot.ToolData.Offset, sizeof(ulong)));

    /// <summary>
    /// Memory for a buffer's records. It ends just before a page that cannot be written, and is never unmapped.
    /// </summary>
    public sealed class Chunk
    {
        private readonly RecordBuffers _owner;

        public Chunk(RecordBuffers owner)
        {
            _owner = owner;
            AddressRange memory = EngineMemory.Map(Page.Ceiling((ulong)owner._size) + Page.Size);
            AddressRange guard = Page.Around(memory.End - 1);
            Range = new AddressRange(guard.Start - (ulong)owner._size, guard.Start);
            if (Kernel.Protect(guard, Protection.None).Failed)
            {
                throw EngineMemory.Exhausted();
            }
        }

        public AddressRange Range { get; }

        public ProgramThread Thread { get; set; } = null!;

        public int Length { get; set; }

        public unsafe ReadOnlySpan<byte> Filled => new((void*)Range.Start, Length);

        /// <summary>Gives the thread another chunk in place of this.</summary>
        public void Keep() => _owner.Attach(
            Thread.Buffers[_owner._index] == this
                ? Thread
                : throw new InvalidOperationException("The buffer has been kept already."));

        public void Release() => _owner._free.Push(this);
    }
}

using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Bodkin.Taint.Model;
using Bodkin.Taint.Routines;
using Iced.Intel;

namespace Bodkin.Taint.Storage;

/// <summary>
/// The tags of memory and of each thread's registers, for managed code. A tag is zero if it is clean.
/// </summary>
internal abstract unsafe class TagStore(Tool tool, int cellSize)
{
    public int CellSize => cellSize;

    public PerThread<ThreadTags> Tags { get; } = tool.PerThread<ThreadTags>();

    /// <summary>The offset of the registers among a thread's tags, once the first has started.</summary>
    public nint FirstWord { get; set; }

    public bool FollowsAddresses { get; set; }

    /// <summary>
    /// Excludes the collector of sets, which stops the program's threads but not callbacks or the tool's own threads.
    /// </summary>
    public Lock Lock { get; } = new();

    /// <summary>The threads that have started and not ended. This needs the lock.</summary>
    public List<ProgramThread> Threads { get; } = [];

    public abstract Argument Shadow { get; }

    public abstract Delegate MemoryCheck { get; }

    /// <summary>The cells of an address, and of a page after it.</summary>
    public abstract byte* At(ulong address);

    public abstract uint Union(ref ThreadTags tags, uint first, uint second);

    /// <summary>The routine to which generated code leaves combinations of a shape.</summary>
    public abstract SharedRoutine RoutineFor(Shape shape);

    /// <inheritdoc cref="InlineCode.FindCells"/>
    public abstract void FindCells(InlineCode code, Register into, Register address, bool isMapped);

    /// <summary>Inserts what collects the unused tags, if that is due.</summary>
    public virtual void InsertCollection(CallSite site)
    {
    }

    public uint Read(byte* cells, long index) => cellSize == sizeof(uint) ? ((uint*)cells)[index] : cells[index];

    public void Write(byte* cells, long index, uint tag)
    {
        if (cellSize == sizeof(uint))
        {
            ((uint*)cells)[index] = tag;
        }
        else
        {
            cells[index] = (byte)tag;
        }
    }

    public byte* At(ref ThreadTags tags, Cells register) => ThreadTags.At(ref tags, OffsetOf(register.Start));

    /// <summary>Where a cell of a register is among a thread's tags.</summary>
    public nint OffsetOf(int cell) => FirstWord + (cell * cellSize);

    /// <summary>Cuts a place into parts whose cells lie in one piece.</summary>
    public IEnumerable<Place> Pieces(Place place)
    {
        for (ulong done = 0, length; done < place.Length; done += length)
        {
            length = place.Thread is null ? PieceLength(place.Start + done, place.Length - done) : place.Length;
            yield return place.Slice(done, length);
        }
    }

    public bool IsClean(Place place)
    {
        if (place.Length <= SinkChecks.MaxSize)
        {
            return !BytesOf(place).ContainsAnyExcept((byte)0);
        }

        foreach (Place piece in Pieces(place))
        {
            if (BytesOf(piece).ContainsAnyExcept((byte)0))
            {
                return false;
            }
        }

        return true;
    }

    public void Clear(Place place)
    {
        if (place.Thread is null)
        {
            ClearMemory(place.Start, place.Length);
        }
        else
        {
            BytesOf(place).Clear();
        }
    }

    public void Copy(Place to, Place from)
    {
        if (to.Thread is null && from.Thread is null)
        {
            CopyMemory(to.Start, from.Start, to.Length);
        }
        else
        {
            BytesOf(from).CopyTo(BytesOf(to));
        }
    }

    /// <summary>The cells of a register, of one of the <see cref="Pieces"/>, or of no more than a page.</summary>
    protected Span<byte> BytesOf(Place piece) => piece.Thread is null
        ? new Span<byte>(At(piece.Start), (int)piece.Length * cellSize)
        : MemoryMarshal.CreateSpan(
            ref Unsafe.Add(ref Unsafe.As<ThreadTags, byte>(ref Tags[piece.Thread]), OffsetOf((int)piece.Start)),
            (int)piece.Length * cellSize);

    protected abstract ulong PieceLength(ulong address, ulong length);

    protected abstract void ClearMemory(ulong address, ulong length);

    protected abstract void CopyMemory(ulong to, ulong from, ulong length);
}

/// <summary>The part of a store that depends on the type of a cell.</summary>
internal abstract unsafe class TagStore<T>(Tool tool) : TagStore(tool, sizeof(T))
    where T : unmanaged
{
    private const ulong MaxPiece = 1 << 28;

    public ShadowMemory<T> Memory { get; } = tool.ShadowMemory<T>();

    public override Argument Shadow => Memory;

    public override byte* At(ulong address) => (byte*)Memory.At(address);

    public override void FindCells(InlineCode code, Register into, Register address, bool isMapped) =>
        code.FindCells(Memory, into, address, isMapped);

    public Span<T> CellsOf(Place piece) => MemoryMarshal.Cast<byte, T>(BytesOf(piece));

    protected override ulong PieceLength(ulong address, ulong length) =>
        (ulong)Memory.Slice(address, Math.Min(length, MaxPiece)).Length;

    protected override void ClearMemory(ulong address, ulong length) => Memory.Clear(address, length);

    protected override void CopyMemory(ulong to, ulong from, ulong length) => Memory.Copy(to, from, length);
}

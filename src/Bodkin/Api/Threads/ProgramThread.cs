using System.Runtime.InteropServices;
using Bodkin.Processes;
using Bodkin.Tooling;

namespace Bodkin;

/// <summary>One of the program's threads.</summary>
public sealed class ProgramThread
{
    private readonly ImageTable _images;
    private GuestThread? _guest;
    private byte[] _keptData = [];

    internal ProgramThread(GuestThread guest, ProgramThread? creator, int index, int buffers, ImageTable images)
    {
        (Creator, CloneFlags, _images) = (creator, (ulong)guest.MadeWith, images);
        (_guest, Id, Index, Buffers) = (guest, guest.Id, index, new RecordBuffers.Chunk?[buffers]);
        (guest.ToolState, guest.Context.ThreadIndex) = (this, index);
    }

    /// <summary>Its number in the order of starting, from 0. None is used twice in a process.</summary>
    public int Index { get; }

    /// <summary>The kernel's id for it.</summary>
    public int Id { get; }

    /// <summary>The id of its process. That of a child which shares its parent's memory is the child's own.</summary>
    public int ProcessId { get; } = Kernel.ProcessId;

    /// <summary>
    /// The thread whose system call made this one; null for the program's first. It is still in that call while this
    /// one's <see cref="Tool.OnThreadStart"/> callbacks run, so they can read its per-thread values. In a forked child
    /// it is the parent's thread, which counts as ended there, and keeps the values that it had at the fork.
    /// </summary>
    public ProgramThread? Creator { get; }

    /// <summary>Its <c>CLONE_</c> flags; zero if it was there before the tool, and in probe mode.</summary>
    public ulong CloneFlags { get; }

    /// <summary>The status that it, or the program, has exited with.</summary>
    public int? ExitStatus { get; internal set; }

    /// <summary>
    /// In a <see cref="Tool.OnThreadEnd"/> callback: whether this end is for an exec, after whose failure the thread
    /// would go on.
    /// </summary>
    public bool MayResume { get; internal set; }

    /// <summary>Its registers: in a callback that runs on it or is about its end, or while it is stopped.</summary>
    /// <exception cref="InvalidOperationException">It has ended.</exception>
    public Context Context => new(Guest);

    /// <summary>
    /// Unwinds its stack, innermost frame first, whenever its <see cref="Context"/> can be read. That goes by each
    /// image's <c>.eh_frame</c>, or else by frame pointers, and ends where neither leads on.
    /// </summary>
    /// <exception cref="InvalidOperationException">It has ended.</exception>
    public IReadOnlyList<CallFrame> Backtrace() => new StackWalk(Guest, _images).ToList();

    internal static ProgramThread Current => (ProgramThread?)GuestThread.Current?.ToolState
        ?? throw new InvalidOperationException("This is not one of the program's threads.");

    internal GuestThread Guest => _guest ?? throw new InvalidOperationException("The thread has ended.");

    internal bool IsRunning => _guest is not null;

    internal RecordBuffers.Chunk?[] Buffers { get; }

    internal SystemCallEvent SystemCall => field ??= new(this);

    /// <summary>The routines whose exit is awaited, each with where it will return to.</summary>
    internal HashSet<(object Routine, ulong Address, ulong StackPointer)> PendingExits => field ??= [];

    internal Span<byte> Data(int offset, int size)
    {
        if (_guest is null && _keptData.Length < offset + size)
        {
            Array.Resize(ref _keptData, offset + size);
        }

        Span<byte> data = _guest is null ? _keptData : MemoryMarshal.AsBytes(_guest.Context.ToolData[..]);
        return data.Slice(offset, size);
    }

    /// <summary>Keeps the per-thread values, since the engine's memory for the thread is about to go.</summary>
    internal void Detach(int dataSize) => (_keptData, _guest) = (Data(0, dataSize).ToArray(), null);
}

/// <summary>The program's other threads, stopped until this is disposed.</summary>
public sealed class StoppedThreads : IDisposable
{
    private Safepoint? _safepoint;

    internal StoppedThreads(Safepoint safepoint, IReadOnlyList<ProgramThread> threads) =>
        (_safepoint, Threads) = (safepoint, threads);

    /// <summary>The threads. The <see cref="ProgramThread.Context"/> of each can be read and changed.</summary>
    public IReadOnlyList<ProgramThread> Threads { get; }

    /// <summary>Lets them go on.</summary>
    public void Dispose() => Interlocked.Exchange(ref _safepoint, null)?.Unpark();
}

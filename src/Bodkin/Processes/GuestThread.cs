using System.Runtime.InteropServices;
using Bodkin.Host;
using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Signals;

namespace Bodkin.Processes;

/// <summary>A thread of the program. It is a real thread, which runs in the cache and in the engine by turns.</summary>
internal sealed unsafe class GuestThread : IDisposable
{
    private int _isWoken;

    public GuestThread(Engine engine, GuestProcess process, ThreadMemory memory, SignalSet mask)
    {
        (Engine, Process, Memory) = (engine, process, memory);
        Signals = new ThreadSignals(memory, engine.Space, process.Signals, mask, () => process.HasOneThread)
        {
            Paused = new(keepsTime: engine.Tool.Supervision is not null || Bootstrap.InjectionArguments != 0),
        };
        Context.Owner = GCHandle.ToIntPtr(GCHandle.Alloc(this));
        Context.CheckBudget = CodeWatch.CheckBudget;
        Context.HasStolenRegisters = engine.Translator.Options.StealsRegisters;
    }

    /// <summary>The program's thread that the caller is, or null in a thread of the tool's.</summary>
    [field: ThreadStatic]
    public static GuestThread? Current { get; set; }

    /// <summary>What the tool keeps about this thread.</summary>
    public object? ToolState { get; set; }

    /// <summary>During a nested call: the oldest cache generation that an analysis routine will return to.</summary>
    public int PinnedGeneration { get; set; }

    /// <summary>The thread that waits for <see cref="Started"/>, until that has opened.</summary>
    public GuestThread? Creator { get; set; }

    /// <summary>How it was made, if the engine saw that.</summary>
    public CloneOptions MadeWith { get; set; }

    /// <summary>Gives the creator the thread's id, once the tool has seen it start.</summary>
    public Latch Started { get; } = new();

    public Engine Engine { get; }

    public GuestProcess Process { get; }

    public ThreadMemory Memory { get; }

    public ThreadSignals Signals { get; }

    public ref ThreadContext Context => ref Memory.Context;

    public ref GuestState Guest => ref Context.Guest;

    /// <summary>The kernel's id for the thread.</summary>
    public int Id { get; set; }

    /// <summary>Whether the thread can end by returning from the routine that the C library started it with.</summary>
    public bool IsLibraryThread { get; set; }

    public bool HasEnded { get; set; }

    /// <summary>False for an engine thread, or one that is ending. A detach does not wait for it.</summary>
    public bool RunsGuestCode { get; set; } = true;

    /// <summary>Whether the <see cref="Safepoint"/> has it parked for a detach.</summary>
    public bool IsReadyToDetach { get; set; }

    /// <summary>Whether the <see cref="Supervision"/> wants it to stop after each instruction.</summary>
    public bool IsStepped { get; set; }

    /// <summary>What <see cref="CodeWatch.Releases"/> was when a store that faulted was last tried again.</summary>
    public long ReleasesSeen { get; set; }

    /// <summary>Whether the tool has reported, for an <c>exec</c> that a signal has put off.</summary>
    public bool HasReportedForExec { get; set; }

    /// <summary>
    /// The thread's <c>rseq</c> registration. The kernel knows restartable sequences by their native addresses, so they
    /// are off until the detach.
    /// </summary>
    public SequenceRegistration Sequences { get; set; }

    public static GuestThread FromHandle(nint handle) => (GuestThread)GCHandle.FromIntPtr(handle).Target!;

    /// <summary>Waits for <see cref="Wake"/>. The thread stays busy only if it holds the engine's lock.</summary>
    public void Sleep(TimeSpan limit)
    {
        Timestamp time = Timestamp.Of(limit);
        fixed (int* word = &_isWoken)
        {
            SafepointPoll.Sleep(Engine.Space.Lock.IsHeldByCurrentThread ? null : Memory.Pointer, word, 0, &time);
        }

        Interlocked.Exchange(ref _isWoken, 0);
    }

    /// <summary>
    /// Waits on a futex as the program itself would: without the engine's lock, which the caller holds, and only until
    /// the thread needs attention.
    /// </summary>
    public void WaitOutsideLock(ref int word, int value, TimeSpan limit)
    {
        Timestamp time = Timestamp.Of(limit);
        fixed (int* address = &word)
        {
            Engine.Space.Lock.Exit();
            Signals.Call(new(SystemCall.Futex, (ulong)address, (ulong)FutexOperation.Wait, (uint)value, (ulong)&time));
            Engine.Space.Lock.Enter();
        }
    }

    /// <summary>Registers the calling thread's <see cref="Sequences"/>, or with an option undoes that.</summary>
    public void RegisterSequences(ulong options = 0) => _ = Sequences.Area == 0
        ? default
        : Kernel.Call(SystemCall.Rseq, Sequences.Area, (ulong)Sequences.Size, options, (ulong)Sequences.Signature);

    public void Wake()
    {
        Volatile.Write(ref _isWoken, 1);
        fixed (int* word = &_isWoken)
        {
            Bare.WakeAll(word);
        }
    }

    public void Dispose()
    {
        GCHandle.FromIntPtr(Context.Owner).Free();
        Memory.Dispose();
    }
}

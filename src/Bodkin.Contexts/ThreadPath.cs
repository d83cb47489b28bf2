using System.Runtime.CompilerServices;

namespace Bodkin.Contexts;

/// <summary>
/// Where a thread is in the tree of calls. An analysis routine gets it from <see cref="CallingContexts.Path"/>.
/// </summary>
[Unmanaged]
public struct ThreadPath
{
    internal Position Position;

    /// <summary>The stack pointer at the running function's entry, which is where its return address is.</summary>
    internal ulong EntryStack;

    internal Edges Edges;

    /// <summary>
    /// Marks this thread's activations, so that a return notices a coroutine whose call was made on another thread.
    /// </summary>
    internal ulong Tag;

    internal int Tree;

    /// <summary>The handle of the latest system call.</summary>
    internal uint SystemCall;

    /// <summary>
    /// The handle of the instruction that the thread is at. It takes two instructions. After a branch has been taken it
    /// is too late to ask.
    /// </summary>
    /// <param name="slot">That instruction's slot.</param>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public readonly uint Handle(uint slot) => Position.First + slot;
}

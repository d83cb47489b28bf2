using System.Runtime.CompilerServices;

namespace Bodkin.Contexts;

/// <summary>
/// Where a thread is in the tree of calls. An analysis routine gets it from <see cref="CallingContexts.Path"/>.
/// </summary>
[Unmanaged]
public struct ThreadPath
{
    internal Position Position;

    /// <summary>Where the running function's return address is.</summary>
    internal ulong Entry;

    internal Edges Edges;

    /// <summary>It tells this thread's calls from those that a coroutine has made on another.</summary>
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

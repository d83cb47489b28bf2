using Bodkin.Calls;
using Bodkin.Machine;
using Bodkin.Tooling;

namespace Bodkin;

/// <summary>
/// A value of which each thread has its own, so that analysis routines need no locks. Pass it to a call for a
/// <c>ref T</c> parameter. A forked child starts again with one thread, whose value is zero.
/// </summary>
public sealed class PerThread<T>
    where T : unmanaged
{
    private readonly ThreadData _data;
    private readonly int _offset;

    internal PerThread(ThreadData data, int offset) => (_data, _offset) = (data, offset);

    /// <summary>The values of all threads, those that have ended too, in the order in which they started.</summary>
    public IReadOnlyList<T> Values => _data.Read<T>(_offset);

    /// <summary>Stands for the value of whichever thread makes the call.</summary>
    public static implicit operator Argument(PerThread<T> value) =>
        new(new CallArgument(ArgumentKind.ThreadData, (ulong)(Slot.ToolData + value._offset).Offset, typeof(T)));
}

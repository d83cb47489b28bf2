using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using Bodkin.Calls;
using Bodkin.Instrumentation;
using Bodkin.Machine;
using Bodkin.Tooling;

namespace Bodkin;

/// <summary>
/// A value of which each thread has its own, so that analysis routines need no locks. Pass it to a call for a
/// <c>ref T</c> parameter. A new thread's value is zero, in a forked child too; <see cref="ProgramThread.Creator"/>
/// lets it carry on from another's.
/// </summary>
public sealed class PerThread<T>
    where T : unmanaged
{
    private readonly ThreadTable _threads;
    private readonly int _offset;

    internal PerThread(ThreadTable threads, int offset) => (_threads, _offset) = (threads, offset);

    /// <summary>
    /// The values of all threads, those that have ended too, in the order of their <see cref="ProgramThread.Index"/>.
    /// </summary>
    public IReadOnlyList<T> Values => _threads.Select(thread => Read(BytesOf(thread)));

    /// <summary>The calling thread's value.</summary>
    public ref T Current => ref this[ProgramThread.Current];

    /// <summary>The running thread's value, for a parameter that takes it by value.</summary>
    /// <exception cref="InvalidOperationException">
    /// <typeparamref name="T"/> is not an integer, bool or enumeration.
    /// </exception>
    public Arg<T> Value => Integers.SizeOf(typeof(T)) > 0
        ? new(ArgumentKind.ThreadValue, (ulong)(Slot.ToolData + _offset).Offset)
        : throw new InvalidOperationException($"A {typeof(T).Name} can only be passed by reference.");

    private static bool IsCounter => Counters.CanSpread(typeof(T));

    /// <summary>The value of a thread that is the caller's own, is stopped, or has ended.</summary>
    public ref T this[ProgramThread thread]
    {
        get
        {
            if (IsCounter)
            {
                Counters.Fold(MemoryMarshal.Cast<byte, ulong>(BytesOf(thread)));
            }

            return ref MemoryMarshal.AsRef<T>(BytesOf(thread));
        }
    }

    /// <summary>For generated code: the bytes at an offset in the running thread's value.</summary>
    public X86Operand Operand(int offset) => (Slot.ToolData + (_offset + offset)).Operand;

    /// <summary>Stands for the value of whichever thread makes the call.</summary>
    public static implicit operator Argument(PerThread<T> value) =>
        new(new CallArgument(ArgumentKind.ThreadData, (ulong)(Slot.ToolData + value._offset).Offset, typeof(T)));

    // The thread may be running, so a counter is folded in a copy.
    private static T Read(Span<byte> bytes)
    {
        bytes = bytes.ToArray();
        if (IsCounter)
        {
            Counters.Fold(MemoryMarshal.Cast<byte, ulong>(bytes));
        }

        return MemoryMarshal.Read<T>(bytes);
    }

    private Span<byte> BytesOf(ProgramThread thread) =>
        thread.Data(_offset, Unsafe.SizeOf<T>() * (IsCounter ? Counters.Stripes : 1));
}

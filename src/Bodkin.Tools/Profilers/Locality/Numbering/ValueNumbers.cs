using System.Numerics;
using System.Runtime.CompilerServices;

namespace Bodkin.Tools.Profilers.Locality;

/// <summary>
/// One thread's value numbers. Each byte has one, so that a value keeps its own through moves of any width. That of a
/// result is a hash of the operation and of its inputs' numbers. In memory, 0 means that a byte has none yet.
/// </summary>
internal sealed class ValueNumbers
{
    private static long s_threads;

    private readonly ShadowMemory<ulong> _memory;
    private readonly ulong[] _registers = new ulong[ByteRange.AllRegisters.Size];
    private readonly ulong[] _zeroes = new ulong[ByteRange.VectorSize];
    private ulong _lastUnknown = Hashing.Mix((ulong)Interlocked.Increment(ref s_threads));

    public ValueNumbers(ShadowMemory<ulong> memory)
    {
        _memory = memory;
        Array.Fill(_zeroes, OfByte(0));
        ForgetRegisters();
    }

    /// <summary>The number of a constant byte.</summary>
    public static ulong OfByte(byte value) => value + 1UL;

    public void ForgetRegisters() => Forget(_registers);

    /// <summary>Follows an instruction, and returns the number of what it computes, if anything.</summary>
    public ulong Apply(Effect effect, ulong loaded, ulong stored)
    {
        ulong computed = effect.Operation;
        for (int i = 0; i < effect.Inputs.Length; i++)
        {
            // A sum does not depend on the order of its terms, so each input is hashed with its position.
            ulong hash = effect.IsCommutative && i < 2 ? 1 : (ulong)i + 1;
            foreach (ulong number in Read(effect.Inputs[i], effect, loaded))
            {
                hash = BitOperations.RotateLeft((hash * Hashing.GoldenRatio) ^ number, 29);
            }

            computed += Hashing.Mix(hash);
        }

        ulong next = computed = Hashing.Mix(computed);
        foreach (ByteRange result in effect.Results)
        {
            Number(Writable(result, stored), ref next);
        }

        foreach (var (from, to) in effect.Copies)
        {
            Read(from, effect, loaded).CopyTo(Writable(to, stored));
        }

        foreach (ByteRange unknown in effect.Unknowns)
        {
            if (unknown.Kind == RangeKind.Register)
            {
                Forget(Writable(unknown, stored));
            }
            else
            {
                _memory.Fill(stored, (ulong)unknown.Size, 0);
            }
        }

        return computed;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Number(Span<ulong> bytes, ref ulong last)
    {
        ulong next = last;
        foreach (ref ulong number in bytes)
        {
            number = ++next;
        }

        last = next;
    }

    private void Forget(Span<ulong> bytes) => Number(bytes, ref _lastUnknown);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<ulong> Writable(ByteRange range, ulong stored) => range.Kind == RangeKind.Register
        ? _registers.AsSpan(range.Offset, range.Size)
        : _memory.Of(stored + (ulong)range.Offset, range.Size);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ReadOnlySpan<ulong> Read(ByteRange range, Effect effect, ulong loaded)
    {
        if (range.Kind != RangeKind.Memory)
        {
            ulong[] numbers = range.Kind == RangeKind.Register ? _registers
                : range.Kind == RangeKind.Zero ? _zeroes
                : effect.Constants;
            return numbers.AsSpan(range.Offset, range.Size);
        }

        Span<ulong> cells = _memory.Of(loaded + (ulong)range.Offset, range.Size);
        foreach (ref ulong cell in cells)
        {
            if (cell == 0)
            {
                cell = ++_lastUnknown;
            }
        }

        return cells;
    }
}

using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>
/// Writes machine code where it will run. Nothing is ever written outside the range that it was given.
/// </summary>
internal sealed unsafe class Emitter : CodeWriter
{
    private readonly Encoder _encoder;
    private AddressRange _range;

    public Emitter(AddressRange range)
    {
        _encoder = Encoder.Create(64, this);
        MoveTo(range);
    }

    public ulong Position { get; private set; }

    public ulong Room => _range.End - Position;

    /// <summary>Whether a 32-bit displacement reaches from one address to another, with some room to spare.</summary>
    public static bool Reaches(ulong from, ulong to) =>
        (long)(to - from) is > int.MinValue + 32 and < int.MaxValue - 32;

    public void MoveTo(AddressRange range) => (_range, Position) = (range, range.Start);

    /// <summary>Skips the next bytes, and returns them for another use.</summary>
    public AddressRange Reserve(int size)
    {
        Take(size);
        return new AddressRange(Position - (ulong)size, Position);
    }

    /// <summary>Skips bytes that will never run.</summary>
    public void Align(int alignment) => Take((int)-(long)Position & (alignment - 1));

    public override void WriteByte(byte value) => *Take(1) = value;

    public void Copy(ReadOnlySpan<byte> bytes) => bytes.CopyTo(new Span<byte>(Take(bytes.Length), bytes.Length));

    public void Emit(in X86Instruction instruction) => _encoder.Encode(instruction, Position);

    public void Emit(Snippet snippet)
    {
        // One wide store is quicker than an exact copy, and the extra bytes that it writes are not in use yet.
        if (snippet.Length <= Vector128<byte>.Count && Room >= (ulong)Vector128<byte>.Count)
        {
            snippet.FirstBytes.Store(Take(snippet.Length));
        }
        else
        {
            Copy(snippet.Bytes);
        }
    }

    public void Emit(Snippet snippet, int operand)
    {
        Emit(snippet);
        Overwrite(Position - sizeof(int), operand);
    }

    public void Emit(Snippet snippet, ulong operand)
    {
        Emit(snippet);
        Overwrite(Position - sizeof(ulong), operand);
    }

    /// <summary>Emits a snippet that ends in a displacement, and points that at a target within reach.</summary>
    public void EmitRelative(Snippet snippet, ulong target) =>
        Emit(snippet, checked((int)unchecked((long)(target - Position) - snippet.Length)));

    /// <summary>Writes a constant, and returns its address.</summary>
    public ulong Literal(ulong value)
    {
        *(ulong*)Take(sizeof(ulong)) = value;
        return Position - sizeof(ulong);
    }

    /// <summary>Changes what was emitted, before anything can run it.</summary>
    public void Overwrite<T>(ulong address, T value)
        where T : unmanaged
    {
        if (address < _range.Start || address + (ulong)sizeof(T) > Position)
        {
            ThrowOutOfRange();
        }

        Unsafe.WriteUnaligned((void*)address, value);
    }

    private static void ThrowOutOfRange() => throw new InvalidOperationException("Emitted code overran its space.");

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private byte* Take(int size)
    {
        if ((ulong)size > Room)
        {
            ThrowOutOfRange();
        }

        Position += (ulong)size;
        return (byte*)Position - size;
    }
}

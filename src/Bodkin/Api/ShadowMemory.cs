using System.Numerics;
using System.Runtime.CompilerServices;
using Bodkin.Calls;
using Bodkin.Memory;

namespace Bodkin;

/// <summary>
/// A cell for each byte of the program's memory. A cell is zero when its memory has just been mapped, moves with it,
/// and costs nothing until it is touched. An <see cref="UnmanagedAttribute"/> routine reaches one without a call.
/// </summary>
/// <remarks>Any address has a cell, but that of one which is not mapped may be shared with others.</remarks>
public readonly unsafe struct ShadowMemory<T>
    where T : unmanaged
{
    // Translated code passes this one word.
    private readonly T** _granules;

    internal ShadowMemory(Shadow shadow) => _granules = (T**)shadow.TableAddress;

    internal Shadow Owner => Shadow.WithTable((ulong)_granules);

    /// <summary>The cell of an address.</summary>
    [Unmanaged]
    public ref T this[ulong address]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => ref *At(address);
    }

    /// <summary>Makes it an argument.</summary>
    public static implicit operator Argument(ShadowMemory<T> value) =>
        new(new CallArgument(ArgumentKind.Constant, (ulong)value._granules, typeof(ShadowMemory<T>)));

    /// <summary>The cell of an address. The cells of the next 4,096 bytes follow it in memory.</summary>
    [Unmanaged]
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T* At(ulong address) =>
        // Unlike a shift, a rotation can be inlined without touching the program's flags.
        _granules[(ushort)BitOperations.RotateRight(address, Shadow.GranuleBits)] + (uint)address;

    /// <summary>The cells of the start of a range: of all of it, or of as much as lies in one piece.</summary>
    public Span<T> Slice(ulong address, ulong length) =>
        new(At(address), (int)Math.Min(Math.Min(length, Shadow.Room(address)), int.MaxValue));

    /// <summary>Sets the cells of a range.</summary>
    public void Fill(ulong address, ulong length, T value)
    {
        for (ulong done = 0; done < length;)
        {
            Span<T> cells = Slice(address + done, length - done);
            cells.Fill(value);
            done += (ulong)cells.Length;
        }
    }

    /// <summary>Zeroes the cells of a range. Those of a large one give their memory back.</summary>
    public void Clear(ulong address, ulong length)
    {
        for (ulong done = 0, piece; done < length; done += piece)
        {
            piece = Math.Min(length - done, Shadow.Room(address + done));
            Shadow.Zero(AddressRange.At((ulong)At(address + done), piece * (ulong)sizeof(T)));
        }
    }

    /// <summary>Zeroes all cells.</summary>
    public void Clear() => Owner.Release(new AddressRange(0, Page.UserLimit));

    /// <summary>The ranges of the program's memory outside which all cells are zero, in order.</summary>
    public IReadOnlyList<(ulong Address, ulong Length)> UsedRanges()
    {
        AddressSpace space = ProgramMemory.Space;
        using Lock.Scope held = space.Lock.EnterScope();
        using var table = new PageTable();
        Shadow shadow = Owner;
        return
        [
            .. space.Map.All.ToArray()
                .SelectMany(region => shadow.Touched(region.Range, table))
                .Select(range => (range.Start, range.Size)),
        ];
    }

    /// <summary>Copies the cells of one range to another, which may overlap it.</summary>
    public void Copy(ulong to, ulong from, ulong length)
    {
        int piece = Math.Min(Slice(to, length).Length, Slice(from, length).Length);
        if ((ulong)piece == length)
        {
            Slice(from, length).CopyTo(Slice(to, length));
            return;
        }

        (ulong low, ulong high) = ((ulong)piece, length - (ulong)piece);
        if (to < from)
        {
            Copy(to, from, low);
            Copy(to + low, from + low, high);
        }
        else
        {
            Copy(to + low, from + low, high);
            Copy(to, from, low);
        }
    }
}

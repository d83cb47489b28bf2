using System.Collections;
using System.Runtime.InteropServices;
using Bodkin.Machine;

namespace Bodkin;

/// <summary>One piece of memory that an instruction is about to touch.</summary>
/// <param name="Address">Where it starts.</param>
/// <param name="Size">Its bytes.</param>
/// <param name="IsRead">Whether it is read.</param>
/// <param name="IsWritten">Whether it is written.</param>
/// <param name="IsActive">False if a mask turns it off, so that it is not touched after all.</param>
public readonly record struct MemoryAccess(ulong Address, int Size, bool IsRead, bool IsWritten, bool IsActive);

/// <summary>
/// All that an instruction is about to touch: each element of a gather, scatter or masked access, and otherwise each
/// operand. It is valid during the analysis routine that receives it.
/// </summary>
public readonly struct MemoryAccesses : IReadOnlyList<MemoryAccess>
{
    // Translated code passes this one word.
    private readonly nint _pattern;

    internal MemoryAccesses(AccessPattern pattern) =>
        _pattern = GCHandle<AccessPattern>.ToIntPtr(new GCHandle<AccessPattern>(pattern));

    /// <inheritdoc/>
    public int Count => Pattern.Count;

    internal ulong Word => (ulong)_pattern;

    private AccessPattern Pattern => GCHandle<AccessPattern>.FromIntPtr(_pattern).Target;

    /// <inheritdoc/>
    public MemoryAccess this[int index]
    {
        get
        {
            Element element = Pattern.At(index, ref ProgramThread.Current.Guest.Guest);
            return new MemoryAccess(
                element.Address, element.Size, element.Access.Reads(), element.Access.Writes(), element.IsActive);
        }
    }

    /// <summary>Walks the accesses, reads first.</summary>
    public ListEnumerator<MemoryAccesses, MemoryAccess> GetEnumerator() => new(this);

    IEnumerator<MemoryAccess> IEnumerable<MemoryAccess>.GetEnumerator() => GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();
}

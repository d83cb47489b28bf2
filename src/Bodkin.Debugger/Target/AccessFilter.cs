using Bodkin.Linux;
using Mnemonic = Iced.Intel.Mnemonic;
using Register = Iced.Intel.Register;

namespace Bodkin.Debugger.Target;

/// <summary>
/// Finds the loads, or the stores, that may touch some ranges. However many those are, an access pays for a few inlined
/// comparisons.
/// </summary>
/// <param name="stacks">Says when accesses to the stack need no check.</param>
/// <param name="isForStores">Whether it finds stores rather than loads.</param>
/// <param name="found">Called before the instruction, with exactly the bytes of an access.</param>
internal sealed class AccessFilter(StackGuard stacks, bool isForStores, Action<Context, AddressRange> found)
{
    private const int MostComparisons = 3;
    private const int WidestVector = 64;
    private const ulong DirectionFlag = (ulong)CpuFlags.Direction;

    private AddressRange[] _cover = [];

    public IEnumerable<AddressRange> Cover => _cover;

    public static bool IsWithin(ulong address, ulong start, ulong size) => address - start < size;

    /// <summary>The length of such an instruction is not known ahead, so it is watched element by element.</summary>
    public static bool IsRepeatedComparison(Instruction instruction) =>
        instruction.IsRepeated && instruction.Decoded.RflagsModified != 0;

    // The gaps between the cover's ranges are as wide as any access, so no access is found in two of them.
    public void Watch(IEnumerable<AddressRange> ranges) =>
        _cover = RangeCover.Of(ranges, MostComparisons, WidestVector);

    /// <summary>Returns whether it has inserted anything.</summary>
    public bool Instrument(Instruction instruction, int order)
    {
        bool isWatched = false;
        if (_cover.Length > 0)
        {
            CallSite site = IsRepeatedComparison(instruction) ? instruction.Predicated : instruction.Before;
            foreach (MemoryOperand operand in instruction.MemoryOperands)
            {
                isWatched |= (isForStores ? operand.IsWritten : operand.IsRead)
                    && !stacks.NeedsNoCheck(instruction, operand)
                    && Instrument(site.WithOrder(order), instruction, operand);
            }
        }

        return isWatched;
    }

    private bool Instrument(CallSite site, Instruction instruction, MemoryOperand operand)
    {
        ulong size = (ulong)operand.Size;
        if (operand.IsIpRelative && instruction.Decoded.SegmentPrefix is not (Register.FS or Register.GS)
            && !_cover.Any(AddressRange.At(instruction.NextAddress + (ulong)operand.Displacement, size).Overlaps))
        {
            return false;
        }

        if (operand.IsScattered)
        {
            site.Call(FindElements, Arg.Context, instruction.MemoryAccesses);
        }
        else if (instruction.IsRepeated && !IsRepeatedComparison(instruction))
        {
            site.Call(FindString, Arg.Context, operand.Address, size, instruction.RepeatCount);
        }
        else if (SavedState.FormatOf(instruction.Decoded.Mnemonic) is SavedState.Format format)
        {
            site.Call(FindSavedState, Arg.Context, operand.Address, (int)format);
        }
        else if (size > WidestVector)
        {
            site.Call(Find, Arg.Context, operand.Address, size);
        }
        else
        {
            foreach (AddressRange range in size == 0 ? [] : _cover)
            {
                ulong start = range.Start - Math.Min(range.Start, size - 1);
                CallSite near = site.If(IsWithin, operand.Address, start, range.End - start);
                if (operand.IsMasked)
                {
                    near.Call(FindElements, Arg.Context, instruction.MemoryAccesses);
                }
                else
                {
                    near.Call(Find, Arg.Context, operand.Address, size);
                }
            }
        }

        return true;
    }

    private void Find(Context context, ulong address, ulong size) => found(context, AddressRange.At(address, size));

    private void FindElements(Context context, MemoryAccesses elements)
    {
        foreach (MemoryAccess element in elements)
        {
            if (element.IsActive && (isForStores ? element.IsWritten : element.IsRead))
            {
                Find(context, element.Address, (ulong)element.Size);
            }
        }
    }

    private void FindString(Context context, ulong first, ulong elementSize, ulong count)
    {
        ulong size = Math.Min(count, ulong.MaxValue / elementSize) * elementSize;
        ulong end = first + elementSize;
        found(context, (context[Reg.Flags] & DirectionFlag) == 0
            ? AddressRange.At(first, size)
            : new AddressRange(end - Math.Min(end, size), end));
    }

    private void FindSavedState(Context context, ulong address, int format) =>
        Find(context, address, SavedState.Size((SavedState.Format)format, (uint)context[Reg.Rax], address));
}

/// <summary>
/// How much memory <c>xsave</c> and its kin touch. The dynamic loader saves only some components, on the stack.
/// Assuming all of them would report its caller's variables as overwritten.
/// </summary>
file static class SavedState
{
    public enum Format
    {
        Standard,
        Compacted,
        AsInHeader,
    }

    public static Format? FormatOf(Mnemonic mnemonic) => mnemonic switch
    {
        Mnemonic.Xsave or Mnemonic.Xsave64 or Mnemonic.Xsaveopt or Mnemonic.Xsaveopt64 => Format.Standard,
        Mnemonic.Xsavec or Mnemonic.Xsavec64 => Format.Compacted,
        Mnemonic.Xrstor or Mnemonic.Xrstor64 => Format.AsInHeader,
        _ => null,
    };

    public static ulong Size(Format format, uint wanted, ulong address)
    {
        bool isCompacted = format == Format.Compacted || (format == Format.AsInHeader
            && ProgramMemory.TryRead(address + XsaveLayout.HeaderOffset + sizeof(ulong), out ulong header)
            && (header & XsaveLayout.Compacted) != 0);
        return (ulong)XsaveLayout.Host.SizeOf(wanted, isCompacted);
    }
}

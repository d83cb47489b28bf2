using System.Numerics;
using System.Runtime.InteropServices;
using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>One piece of memory that an instruction is about to touch, unless a mask turns it off.</summary>
internal readonly record struct Element(ulong Address, int Size, OpAccess Access, bool IsActive);

/// <summary>
/// An instruction's memory operands, from which the elements that it touches can be worked out when it runs.
/// </summary>
internal sealed class AccessPattern(X86Instruction instruction, UsedMemory[] operands)
{
    public int Count { get; } = operands.Sum(operand => ElementCount(instruction, operand));

    public static int SizeOf(in X86Instruction instruction, in UsedMemory operand) =>
        operand.MemorySize.GetSize() is > 0 and int size ? size
        : instruction.IsStringInstruction ? instruction.MemorySize.GetSize()
        : operand.MemorySize is MemorySize.Xsave or MemorySize.Xsave64 ? Cpu.StateSize
        : 0;

    public static bool IsMasked(in X86Instruction instruction) =>
        instruction.HasOpMask || VectorMask(instruction) != Register.None;

    public Element At(int index, ref GuestState state)
    {
        foreach (UsedMemory operand in operands)
        {
            int count = ElementCount(instruction, operand);
            if (index < count)
            {
                int size = operand.VsibSize != 0 ? SizeOf(instruction, operand) : SizeOf(instruction, operand) / count;
                return new Element(
                    Address(operand, index, size, ref state),
                    size,
                    operand.Access,
                    IsActive(operand, index, size, ref state));
            }

            index -= count;
        }

        throw new ArgumentOutOfRangeException(nameof(index));
    }

    // The register whose elements' signs choose the elements that are accessed.
    private static Register VectorMask(in X86Instruction instruction) => instruction.Mnemonic switch
    {
        _ when instruction.IsVsib && instruction.Encoding == EncodingKind.VEX => instruction.Op2Register,
        Mnemonic.Vmaskmovps or Mnemonic.Vmaskmovpd or Mnemonic.Vpmaskmovd or Mnemonic.Vpmaskmovq =>
            instruction.Op1Register,
        Mnemonic.Maskmovdqu or Mnemonic.Vmaskmovdqu => instruction.Op2Register,
        _ => Register.None,
    };

    private static int ElementCount(in X86Instruction instruction, in UsedMemory operand)
    {
        if (operand.VsibSize != 0)
        {
            Register data = instruction.Op0Kind == OpKind.Register ? instruction.Op0Register : instruction.Op1Register;
            return Math.Min(operand.Index.GetSize() / operand.VsibSize, data.GetSize() / operand.MemorySize.GetSize());
        }

        return instruction.Mnemonic is Mnemonic.Maskmovdqu or Mnemonic.Vmaskmovdqu ? operand.MemorySize.GetSize()
            : IsMasked(instruction) && !instruction.IsBroadcast ? Math.Max(1, operand.MemorySize.GetElementCount())
            : 1;
    }

    private ulong Address(in UsedMemory operand, int index, int size, ref GuestState state)
    {
        ulong offset = operand.Displacement + (operand.Base.IsGPR() ? state.Registers[operand.Base] : 0);
        if (operand.VsibSize != 0)
        {
            Span<byte> lane = state.Vector(operand.Index.GetNumber())[(index * operand.VsibSize)..];
            long laneIndex = operand.VsibSize == sizeof(int)
                ? MemoryMarshal.Read<int>(lane)
                : MemoryMarshal.Read<long>(lane);
            offset += (ulong)(laneIndex * operand.Scale);
        }
        else
        {
            ulong scaled = operand.Index.IsGPR() ? state.Registers[operand.Index] : 0;
            offset += ((operand.Index == Register.AL ? (byte)scaled : scaled) * (ulong)operand.Scale)
                + (ulong)(index * size);
        }

        if (instruction.BitOffset() is not Register.None and var bits)
        {
            int unused = 64 - (8 * size);
            offset += (ulong)((((long)state.Registers[bits] << unused) >> (unused + int.Log2(8 * size))) * size);
        }

        ulong segment = operand.Segment switch { Register.FS => state.FsBase, Register.GS => state.GsBase, _ => 0 };
        return segment + (operand.AddressSize == CodeSize.Code32 ? (uint)offset : offset);
    }

    private bool IsActive(in UsedMemory operand, int index, int size, ref GuestState state)
    {
        if (VectorMask(instruction) is not Register.None and var vector)
        {
            return (sbyte)state.Vector(vector.GetNumber())[((index + 1) * size) - 1] < 0;
        }

        if (!instruction.HasOpMask || instruction.IsBroadcast)
        {
            return true;
        }

        // Compress and expand pack the chosen elements together in memory.
        int count = ElementCount(instruction, operand);
        ulong mask = state.Masks[instruction.OpMask.GetNumber()] & (ulong.MaxValue >> (64 - count));
        bool isPacked = instruction.Mnemonic
            is Mnemonic.Vcompresspd or Mnemonic.Vcompressps or Mnemonic.Vpcompressb or Mnemonic.Vpcompressw
            or Mnemonic.Vpcompressd or Mnemonic.Vpcompressq or Mnemonic.Vexpandpd or Mnemonic.Vexpandps
            or Mnemonic.Vpexpandb or Mnemonic.Vpexpandw or Mnemonic.Vpexpandd or Mnemonic.Vpexpandq;
        return isPacked ? index < BitOperations.PopCount(mask) : ((mask >> index) & 1) != 0;
    }
}

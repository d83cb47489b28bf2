using Bodkin.Taint.Model;
using Bodkin.Taint.Routines;
using Iced.Intel;

namespace Bodkin.Taint.Planning;

/// <summary>One look-up in shadow memory, which serves the accesses at constant distances from it.</summary>
internal sealed class Anchor(Anchor.Origin from, int slot, int block, long first)
{
    public Origin From => from;

    public int Slot => slot;

    public int Block => block;

    /// <summary>The distance from the origin of the access at which it is looked up.</summary>
    public long First { get; } = first;

    /// <summary>The distance that it points at, which is that of the lowest access.</summary>
    public long Low { get; set; } = first;

    public long High { get; set; } = first;

    /// <summary>The part of an address that is not known, by the numbers of the values in its registers.</summary>
    internal readonly record struct Origin(int Base, int Index, int Scale, Register Segment);
}

/// <summary>
/// Follows the general registers through a trace as "some value plus a constant", to find accesses that can share an
/// anchor: the pushes of a prologue, or the fields of one structure.
/// </summary>
internal sealed class Anchors
{
    // Shadow memory promises a page of cells in one piece, and the last access must fit in it.
    private const int Reach = 4096 - Cells.PerVector;
    private const int MaxPerInstruction = 2;

    private readonly (int Value, long Plus)[] _registers = new (int, long)[Cells.MaskWords];
    private readonly List<Anchor> _anchors = [];
    private int _values;

    public void Forget()
    {
        _anchors.Clear();
        for (int i = 0; i < _registers.Length; i++)
        {
            _registers[i] = (++_values, 0);
        }
    }

    /// <summary>Finds or makes the anchor for an access of the instruction that is next.</summary>
    public (Anchor Anchor, long Distance, bool IsNew) Find(in Address address, int block)
    {
        ((int @base, long plus), (int index, long indexPlus)) = (Held(address.Base), Held(address.Index));

        // A 32-bit address may wrap around, so it is near no other.
        var origin = new Anchor.Origin(address.IsNarrow ? ++_values : @base, index, address.Scale, address.Segment);
        long distance = address.Displacement + plus + (indexPlus * address.Scale);
        foreach (Anchor anchor in _anchors)
        {
            // An anchor must point at memory that is mapped. An access in a later block may never happen.
            (long low, long high) = (Math.Min(anchor.Low, distance), Math.Max(anchor.High, distance));
            if (anchor.From == origin && (ulong)(high - low) < Reach && (low == anchor.Low || anchor.Block == block))
            {
                (anchor.Low, anchor.High) = (low, high);
                return (anchor, distance, false);
            }
        }

        _anchors.Add(new Anchor(origin, _anchors.Count, block, distance));
        return (_anchors[^1], distance, true);
    }

    /// <summary>Notes what an instruction does to the registers.</summary>
    public void Pass(in X86Instruction instruction, Flows flows)
    {
        (int Value, long Plus) result = instruction.Op0Kind != OpKind.Register ? default : instruction.Code switch
        {
            Code.Mov_r64_rm64 or Code.Mov_rm64_r64 => Held(instruction.Op1Register),
            Code.Lea_r64_m when instruction.MemoryIndex == Register.None =>
                Held(instruction.MemoryBase, (long)instruction.MemoryDisplacement64),
            Code.Add_rm64_imm8 or Code.Add_rm64_imm32 or Code.Add_RAX_imm32 =>
                Held(instruction.Op0Register, (long)instruction.GetImmediate(1)),
            Code.Sub_rm64_imm8 or Code.Sub_rm64_imm32 or Code.Sub_RAX_imm32 =>
                Held(instruction.Op0Register, -(long)instruction.GetImmediate(1)),
            _ => default,
        };
        _registers[Cells.StackPointerWord].Plus += instruction.StackPointerIncrement;
        for (int i = 0; flows.WrittenRegisters >> i != 0; i++)
        {
            _registers[i] = (flows.WrittenRegisters >> i & 1) == 0 ? _registers[i]
                : result.Value != 0 ? result
                : (++_values, 0);
        }

        if (instruction.Mnemonic is Mnemonic.Wrfsbase or Mnemonic.Wrgsbase
            || _anchors.Count + MaxPerInstruction > ThreadTags.AnchorCount)
        {
            Forget();
        }
    }

    private (int Value, long Plus) Held(Register register, long plus = 0) => register.IsGPR64()
        ? (_registers[register - Register.RAX].Value, _registers[register - Register.RAX].Plus + plus)
        : default;
}

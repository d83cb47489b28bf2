using Bodkin.Taint.Model;
using Iced.Intel;

namespace Bodkin.Taint.Planning;

/// <summary>
/// The part of an address that is only known at run time. The base and the index are value numbers, so two addresses
/// with equal bases differ by a known constant.
/// </summary>
internal readonly record struct SymbolicBase(int Base, int Index, int Scale, Register Segment);

/// <summary>
/// Follows the general registers through a trace as "some value plus a constant", to find accesses that can share a
/// look-up in shadow memory: the pushes of a prologue, or the fields of one structure.
/// </summary>
internal sealed class AddressTracker
{
    private readonly (int Value, long Plus)[] _registers = new (int, long)[Cells.MaskWords];
    private int _values;

    public void Forget()
    {
        for (int i = 0; i < _registers.Length; i++)
        {
            _registers[i] = (++_values, 0);
        }
    }

    /// <summary>Splits an address of the next instruction into its symbolic base and a constant.</summary>
    public (SymbolicBase SymbolicBase, long Distance) Find(in Address address)
    {
        ((int @base, long plus), (int index, long indexPlus)) = (ValueOf(address.Base), ValueOf(address.Index));

        // A 32-bit address may wrap around, so it gets a base of its own, and shares no look-up.
        var symbol = new SymbolicBase(address.Is32Bit ? ++_values : @base, index, address.Scale, address.Segment);
        return (symbol, address.Displacement + plus + (indexPlus * address.Scale));
    }

    /// <summary>Notes what an instruction does to the registers.</summary>
    public void Pass(in X86Instruction instruction, Flows flows)
    {
        (int Value, long Plus) result = instruction.Op0Kind != OpKind.Register ? default : instruction.Code switch
        {
            Code.Mov_r64_rm64 or Code.Mov_rm64_r64 => ValueOf(instruction.Op1Register),
            Code.Lea_r64_m when instruction.MemoryIndex == Register.None =>
                ValueOf(instruction.MemoryBase, (long)instruction.MemoryDisplacement64),
            Code.Add_rm64_imm8 or Code.Add_rm64_imm32 or Code.Add_RAX_imm32 =>
                ValueOf(instruction.Op0Register, (long)instruction.GetImmediate(1)),
            Code.Sub_rm64_imm8 or Code.Sub_rm64_imm32 or Code.Sub_RAX_imm32 =>
                ValueOf(instruction.Op0Register, -(long)instruction.GetImmediate(1)),
            _ => default,
        };
        _registers[Cells.StackPointerWord].Plus += instruction.StackPointerIncrement;
        for (int rest = flows.WrittenRegisters; rest != 0; rest &= rest - 1)
        {
            _registers[int.TrailingZeroCount(rest)] = result.Value != 0 ? result : (++_values, 0);
        }

        if (instruction.Mnemonic is Mnemonic.Wrfsbase or Mnemonic.Wrgsbase)
        {
            Forget();
        }
    }

    private (int Value, long Plus) ValueOf(Register register, long plus = 0) => register.IsGPR64()
        ? (_registers[register - Register.RAX].Value, _registers[register - Register.RAX].Plus + plus)
        : default;
}

using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>
/// For each register, and for the stack as a whole: how many loads may separate its value from what never moves.
/// </summary>
/// <remarks>
/// Statics and per-thread data are at depth 0. A word loaded from them, or an integer argument, is at depth 1: it may
/// be a pointer, a GC handle or the pinned block of a class's object fields, and all of those stay put. A word loaded
/// through it is at depth 2 and may be an object, which the collector could move; so it may not be used as an address,
/// unless the source shows that there are no objects.
/// </remarks>
internal record struct PointerDepths(ulong Bits)
{
    private const int Fixed = 0;
    private const int Pointer = 1;
    private const int MaybeObject = 2;
    private const int This = 3;
    private const int StackIndex = Registers.Count;

    private int this[int index]
    {
        readonly get => (int)(Bits >> (2 * index)) & This;
        set => Bits = (Bits & ~((ulong)This << (2 * index))) | ((ulong)value << (2 * index));
    }

    public static PointerDepths AtEntry(Signature signature, Register[] parameters)
    {
        bool hasThis = signature.Convention == Convention.Instance;
        var depths = new PointerDepths { [Registers.IndexOf(Register.RDI)] = hasThis ? This : Fixed };
        for (int i = 0; i < signature.Parameters.Length; i++)
        {
            depths[Registers.IndexOf(parameters[i])] = signature.Parameters[i].IsByRef ? Fixed : Pointer;
        }

        return depths;
    }

    public readonly PointerDepths Join(PointerDepths other)
    {
        for (int i = 0; i <= StackIndex; i++)
        {
            other[i] = Math.Max(other[i], this[i]);
        }

        return other;
    }

    /// <summary>Moves past an instruction. Returns why it is unsafe, if it is.</summary>
    public string? Follow(in X86Instruction instruction, in InstructionInfo info, SafetyPolicy policy)
    {
        int result = Fixed;
        RegisterSet onlyAddresses = default;
        bool storesToStack = false;
        foreach (UsedMemory memory in info.GetUsedMemory())
        {
            int address = Math.Max(Of(memory.Base), Of(memory.Index));
            if (address == This || (address == MaybeObject && !policy.TouchesNoObjects))
            {
                return address == This
                    ? "it captures variables, or has an instance"
                    : "it may reach a managed object; if it cannot, mark it [Unmanaged]";
            }

            address = Math.Min(address, Pointer);
            bool mayBeStack = memory.Base is Register.RSP or Register.RBP;
            if (memory.Access != OpAccess.Write && memory.MemorySize.GetSize() >= sizeof(ulong))
            {
                result =
                    Math.Max(memory.Base == Register.RSP ? Fixed : address + 1, mayBeStack ? this[StackIndex] : Fixed);
            }

            storesToStack |= mayBeStack && memory.Access.Writes();
            onlyAddresses = onlyAddresses + memory.Base + memory.Index;
        }

        onlyAddresses = onlyAddresses - instruction.Op0Register - instruction.Op1Register;
        foreach (UsedRegister used in info.GetUsedRegisters())
        {
            result = used.Access == OpAccess.Write || onlyAddresses.Contains(used.Register)
                ? result
                : Math.Max(result, Of(used.Register));
        }

        if (result == This)
        {
            return "it captures variables, or has an instance";
        }

        this[StackIndex] = storesToStack ? Math.Max(this[StackIndex], result) : this[StackIndex];
        foreach (UsedRegister used in info.GetUsedRegisters())
        {
            if (used.Access.Writes() && used.Register.IsGPR() && used.Register != Register.RSP)
            {
                // Writing a byte keeps the rest of the register, and writing 32 bits leaves no room for an address.
                bool isNarrow = instruction.Op0Register.IsGPR32()
                    && instruction.Op0Register.GetFullRegister() == used.Register;
                int kept = used.Register.GetSize() < sizeof(uint) ? Math.Min(Of(used.Register), MaybeObject) : Fixed;
                this[Registers.IndexOf(used.Register)] = isNarrow ? Fixed : Math.Max(result, kept);
            }
        }

        return null;
    }

    private readonly int Of(Register register) =>
        register.IsGPR() ? this[Registers.IndexOf(register)] : register.IsXMM() ? MaybeObject : Fixed;
}

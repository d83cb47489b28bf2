using Bodkin.Gpu.Rewriting;
using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu;

/// <summary>A SPIR-V instruction of the original kernel.</summary>
public sealed class Instruction
{
    private Procedure? _before, _after;

    internal Instruction(Block block, Operation source) => (Block, Source) = (block, source);

    /// <summary>The block that it is in.</summary>
    public Block Block { get; }

    /// <summary>Its number in the specification.</summary>
    public int Opcode => (int)Source.Op;

    /// <summary>Its name in the specification, such as <c>OpStore</c>.</summary>
    public string Mnemonic => Source.Name;

    /// <summary>In words, from the start of the module.</summary>
    public int Offset => Source.Offset;

    /// <summary>Where in the source it comes from, if the module says so.</summary>
    public SourceLine? SourceLine => Source.Line;

    /// <summary>The function that it calls, if that has a body.</summary>
    public DeviceRoutine? Callee => Block.Kernel.Code.CalleeOf(Source);

    /// <summary>
    /// The memory that it reads and writes through pointers, which leaves out images and built-in variables.
    /// </summary>
    public IReadOnlyList<MemoryAccess> MemoryAccesses => field ??= AccessFinder.Find(this);

    /// <summary>How many of its operands <see cref="Arg.Operand"/> can give: numbers, vectors and pointers.</summary>
    public int OperandCount => ValueOperands.Count;

    /// <summary>
    /// How many scalars it works on: one, or the length of the longest vector that it takes or gives.
    /// </summary>
    public int ComponentCount =>
        ValueOperands.Append(Source.Result).Where(HasBits).Select(ComponentsOf).DefaultIfEmpty(1).Max();

    /// <summary>
    /// Code that runs before it. A block's phis run together as it starts, so for a phi this runs after them all.
    /// </summary>
    public Procedure Before => _before ??= new Procedure(Block.Kernel.Plan);

    /// <summary>Code that runs after it.</summary>
    /// <exception cref="InvalidOperationException">It is a branch or a return.</exception>
    public Procedure After => _after ??= !Source.Op.EndsBlock()
        ? new Procedure(Block.Kernel.Plan)
        : throw new InvalidOperationException($"Nothing runs after an {Mnemonic}. Use Before, or the block's edges.");

    internal Operation Source { get; }

    internal SpirvModule Module => Block.Kernel.Code.Module;

    internal (Procedure? Before, Procedure? After) Inserted => (_before, _after);

    internal Value<bool>? Removal { get; private set; }

    // A phi's operands exist only on the edges that they come along.
    internal List<uint> ValueOperands => Source.Op == Op.Phi ? [] : [.. Source.Ids.Where(HasBits)];

    /// <summary>
    /// Takes it out of the kernel. Its result, if it has one, becomes zero. Code inserted at it stays.
    /// </summary>
    /// <exception cref="InvalidOperationException">It is a branch, a return, a phi or a variable.</exception>
    public void Delete() => DeleteIf(true);

    /// <summary>
    /// Skips it, as <see cref="Delete"/> does, whenever a condition holds after <see cref="Before"/>.
    /// </summary>
    public void DeleteIf(Value<bool> condition)
    {
        if (Source.Op.EndsBlock() || Source.Op is Op.Phi or Op.Variable)
        {
            throw new InvalidOperationException($"A function needs its {Mnemonic}, which cannot be deleted.");
        }

        Block.Kernel.Plan.NoteChange();
        Removal = Removal is null ? condition : Removal | condition;
    }

    /// <summary>The mnemonic and the offset.</summary>
    public override string ToString() => $"{Mnemonic} at word {Offset}";

    internal int ComponentsOf(uint id) =>
        Module.TypeOf(id, Source) is { Op: Op.TypeVector } vector ? (int)vector[1] : 1;

    internal bool HasBits(uint id) => id != 0 && Module[id] is { Op: not Op.Function, Type: not 0 } value
        && Module[value.Type].Op is Op.TypeBool or Op.TypeInt or Op.TypeFloat or Op.TypeVector or Op.TypePointer
        && Module.FindDecoration(id, Decoration.BuiltIn) is null;
}

using System.Buffers.Binary;
using Bodkin.Taint.Model;
using Bodkin.X86;
using Iced.Intel;

namespace Bodkin.Taint.Rules;

/// <summary>
/// What a rule is given: an instruction's operands as cells, and their values where it must know them.
/// </summary>
internal sealed class Operands(bool followsAddresses, SaveArea? saveArea = null) : FlowBuilder
{
    private const int LaneSize = 16;

    private readonly byte[] _loaded = new byte[Cells.PerVector];
    private X86Instruction _instruction;
    private IValues? _values;
    private int _choice;
    private Cells _explicitMemory;
    private Cells _loadedCells;

    public ref readonly X86Instruction Instruction => ref _instruction;

    public InstructionInfoFactory Facts { get; } = new();

    public bool FollowsAddresses => followsAddresses;

    public SaveArea SaveArea => saveArea ?? SaveArea.Host;

    /// <summary>The bytes of an element, which is what one bit of an AVX-512 mask governs.</summary>
    public int Size { get; private set; }

    /// <summary>The part of the target that the instruction's mask governs, if it has one.</summary>
    public Cells Masked { get; set; }

    /// <summary>The first operand, about to be written.</summary>
    public Cells Target => _instruction.Op0Kind == OpKind.Register ? Write(_instruction.Op0Register) : this[0];

    /// <summary>The first of two sources. Without VEX that is the target too.</summary>
    public Cells First => this[SourceCount - 2];

    /// <summary>The last source that is not an immediate.</summary>
    public Cells Last => this[SourceCount - 1];

    /// <summary>The 8-bit immediate.</summary>
    public int Immediate => _instruction.Immediate8;

    public bool HasImmediate => SourceCount < _instruction.OpCount;

    /// <summary>The elements in 128 bits, within which most shuffles stay; or in an MMX register.</summary>
    public int PerLane => Math.Min(this[0].Length, LaneSize) / Size;

    public bool HasMemory => _explicitMemory.Length > 0;

    private int SourceCount
    {
        get
        {
            int count = _instruction.OpCount;
            while (count > 0 && _instruction.GetOpKind(count - 1) is >= OpKind.Immediate8 and <= OpKind.Immediate32to64)
            {
                count--;
            }

            return count;
        }
    }

    public Cells this[int operand] => _instruction.GetOpKind(operand) switch
    {
        OpKind.Register => Cells.Of(_instruction.GetOpRegister(operand)),
        OpKind.Memory => ExplicitMemory(),
        OpKind.MemorySegRSI => StringMemory(Register.RSI, _instruction.MemorySegment),
        OpKind.MemorySegESI => StringMemory(Register.ESI, _instruction.MemorySegment),
        OpKind.MemorySegRDI => StringMemory(Register.RDI, _instruction.MemorySegment),
        OpKind.MemorySegEDI => StringMemory(Register.EDI, _instruction.MemorySegment),
        OpKind.MemoryESRDI => StringMemory(Register.RDI, Register.ES),
        OpKind.MemoryESEDI => StringMemory(Register.EDI, Register.ES),
        _ => Cells.None,
    };

    public void Begin(in X86Instruction instruction, int size, IValues? values, int choice)
    {
        Restart();
        (_instruction, Size, _values, _choice) = (instruction, size, values, choice);
        _explicitMemory = _loadedCells = Masked = Cells.None;
    }

    /// <summary>
    /// The cells of a register that is being written. This clears what the processor zeroes above it.
    /// </summary>
    public Cells Write(Register register)
    {
        Cells cells = Cells.Of(register);
        if (register.IsZeroExtended(_instruction.Encoding))
        {
            Clear(Cells.Of(register.GetFullRegister()));
        }
        else if (register.IsMM())
        {
            Clear(Cells.X87(register.GetNumber()));
        }

        return cells;
    }

    /// <summary>Fills the target, element by element.</summary>
    public void Permute(Func<int, Cells> source, int? size = null)
    {
        Cells target = Target;
        for (int i = 0; i * (size ?? Size) < target.Length; i++)
        {
            Move(target.Element(i, size ?? Size), source(i));
        }
    }

    /// <summary>
    /// The rule runs once for each value of the selector. Each time it must name the same memory, and write the same
    /// bytes. It must not ask for a <see cref="Value"/> too.
    /// </summary>
    public int Select(SelectorKind kind, int count = 2, Register register = Register.None)
    {
        Flows.Selector = new Selector(kind, count, register);
        return _choice;
    }

    /// <summary>Up to eight bytes. A rule that asks is run each time that the instruction is, which is slow.</summary>
    public ulong Value(Cells cells)
    {
        Flows.NeedsValues = Flows.NeedsData = true;
        if (_values is null || !cells.IsMemory)
        {
            return _values?.Of(cells) ?? 0;
        }

        Access access = Flows.Accesses[Flows.AccessOf(cells.Start / Cells.PerWord)];
        if (_loadedCells != access.Cells)
        {
            _loadedCells = access.Cells;
            _values.Read(access.Address.Evaluate(_values), _loaded.AsSpan(0, access.Cells.Length));
        }

        Span<byte> value = stackalloc byte[sizeof(ulong)];
        _loaded.AsSpan(cells.Start - access.Cells.Start, cells.Length).CopyTo(value);
        return BinaryPrimitives.ReadUInt64LittleEndian(value);
    }

    /// <summary>Whether the top bit of an element is set.</summary>
    public bool IsNegative(Cells element) => (sbyte)Value(element[element.Length - 1]) < 0;

    /// <summary>Whether the instruction's AVX-512 mask, if it has one, lets an element through.</summary>
    public bool IsEnabled(int element)
    {
        Flows.NeedsValues |= _instruction.HasOpMask;
        return !_instruction.HasOpMask || (_values?.Of(Cells.Of(_instruction.OpMask)) >> element & 1) is 1;
    }

    /// <summary>The byte of that mask which governs an element.</summary>
    public Cells MaskOf(int element) => Cells.Of(_instruction.OpMask)[element / 8];

    private Cells ExplicitMemory()
    {
        if (!HasMemory)
        {
            int size = _instruction.MemorySize.GetSize();
            Cells cells = Memory(Address.Of(_instruction), size);
            _explicitMemory = _instruction.IsBroadcast ? cells with { Length = Cells.PerVector, Period = size } : cells;
        }

        return _explicitMemory;
    }

    private Cells StringMemory(Register pointer, Register segment) =>
        Memory(Address.In(pointer, segment), _instruction.MemorySize.GetSize());
}

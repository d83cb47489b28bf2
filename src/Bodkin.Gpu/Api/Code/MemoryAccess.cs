namespace Bodkin.Gpu;

/// <summary>OpenCL's kinds of memory.</summary>
public enum AddressSpace
{
    /// <summary>Of one work-item.</summary>
    Private,

    /// <summary>Of one work-group.</summary>
    Local,

    /// <summary>Buffers.</summary>
    Global,

    /// <summary>Buffers and variables that the kernel only reads.</summary>
    Constant,

    /// <summary>Private, local or global: which one is known only when the kernel runs.</summary>
    Generic,
}

/// <summary>Bytes that an instruction reads or writes. Its values can be used before and after that.</summary>
public sealed class MemoryAccess
{
    private readonly uint _pointer;

    internal MemoryAccess(Instruction instruction, uint pointer, Value<ulong> address, Value<ulong> size) =>
        (Instruction, _pointer, Address, Size) = (instruction, pointer, address, size);

    /// <summary>The instruction.</summary>
    public Instruction Instruction { get; }

    /// <summary>The address of the first byte, as the device sees it.</summary>
    public Value<ulong> Address { get; }

    /// <summary>In bytes. For a strided copy it includes the gaps.</summary>
    public Value<ulong> Size { get; }

    /// <summary>The <see cref="Size"/>, unless that is known only when it runs.</summary>
    public ulong? FixedSize => Size.ConstantBits;

    /// <summary>The kind of memory.</summary>
    public AddressSpace Space { get; internal init; }

    /// <summary>Whether it reads. Most atomic operations also write.</summary>
    public bool IsRead { get; internal init; }

    /// <summary>Whether it writes.</summary>
    public bool IsWritten { get; internal init; }

    /// <summary>Whether it is a copy that all of a work-group execute, and that happens once for them all.</summary>
    public bool IsCollective { get; internal init; }

    /// <summary>
    /// The objects that its pointer may point into. If the pointer cannot be traced, as when it is loaded from memory,
    /// they are all the objects of its address space. There are none if it may point to private memory.
    /// </summary>
    public IReadOnlyList<MemoryObject> Objects => Instruction.Block.Kernel.Code.PointsTo.Of(_pointer, Space);
}

/// <summary>A buffer or local memory that a kernel gets as an argument, or a variable that it declares.</summary>
public sealed class MemoryObject
{
    /// <summary>The <see cref="Size"/> of shared virtual memory.</summary>
    public const ulong UnknownSize = ulong.MaxValue;

    private readonly Lazy<Value<ulong>> _address, _size;

    internal MemoryObject(
        string name, AddressSpace space, int? argument, Func<Value<ulong>> address, Func<Value<ulong>> size) =>
        (Name, Space, Argument, _address, _size) = (name, space, argument, new(address), new(size));

    /// <summary>As in the source, if the module says so.</summary>
    public string Name { get; }

    /// <summary>The kind of memory.</summary>
    public AddressSpace Space { get; }

    /// <summary>Which of the kernel's arguments it is, from zero. It is null for a variable.</summary>
    public int? Argument { get; }

    /// <summary>The address of its first byte, as the device sees it.</summary>
    public Value<ulong> Address => _address.Value;

    /// <summary>In bytes, in the launch that is running.</summary>
    public Value<ulong> Size => _size.Value;
}

using Bodkin.Gpu.Rewriting;
using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu;

/// <summary>The factory of arguments: values that are known only when a work-item runs.</summary>
public static class Arg
{
    private const int Dimensions = 3;

    /// <summary>The work-item's number in its launch, from zero, with the first dimension running fastest.</summary>
    public static Value<ulong> WorkItem =>
        Flatten(dimension => GlobalId(dimension) - Read(BuiltIn.GlobalOffset, dimension), GlobalSize);

    /// <summary>The work-item's number in its work-group, counted in the same way.</summary>
    public static Value<ulong> LocalIndex => Flatten(LocalId, LocalSize);

    /// <summary>The work-group's number in its launch, counted in the same way.</summary>
    public static Value<ulong> GroupIndex => Flatten(GroupId, dimension => Read(BuiltIn.NumWorkgroups, dimension));

    /// <summary><c>get_global_id</c>.</summary>
    public static Value<ulong> GlobalId(int dimension) => Read(BuiltIn.GlobalInvocationId, dimension);

    /// <summary><c>get_local_id</c>.</summary>
    public static Value<ulong> LocalId(int dimension) => Read(BuiltIn.LocalInvocationId, dimension);

    /// <summary><c>get_group_id</c>.</summary>
    public static Value<ulong> GroupId(int dimension) => Read(BuiltIn.WorkgroupId, dimension);

    /// <summary><c>get_global_size</c>.</summary>
    public static Value<ulong> GlobalSize(int dimension) => Read(BuiltIn.GlobalSize, dimension);

    /// <summary><c>get_local_size</c>.</summary>
    public static Value<ulong> LocalSize(int dimension) => Read(BuiltIn.WorkgroupSize, dimension);

    /// <summary>A constant, for where C# does not convert one to a value by itself.</summary>
    public static Value<T> Constant<T>(T value)
        where T : unmanaged => value;

    /// <summary>One of two values. Both are evaluated.</summary>
    public static Value<T> Select<T>(Value<bool> condition, Value<T> ifTrue, Value<T> ifFalse)
        where T : unmanaged =>
        new(emitter => emitter.Code.Compute(
            Op.Select, emitter.TypeOf(ifTrue.Type), condition.Emit(emitter), ifTrue.Emit(emitter),
            ifFalse.Emit(emitter)));

    /// <summary>An address on the device, such as one held in a register, as a pointer.</summary>
    public static Value<GlobalPointer<T>> DevicePointer<T>(Value<ulong> address)
        where T : unmanaged => address.As<GlobalPointer<T>>();

    /// <summary>A pointer to copies of some values, side by side in the work-item's private memory.</summary>
    public static Value<PrivatePointer<T>> Array<T>(params IEnumerable<Value<T>> values)
        where T : unmanaged
    {
        Value[] all = [.. values];
        return new(emitter => emitter.Pack(all, DeviceType.Of(typeof(T)).Size));
    }

    /// <summary>
    /// The bits of an instruction's operand, widened with zeros. It can be used wherever the operand has been computed.
    /// </summary>
    /// <param name="instruction">The instruction.</param>
    /// <param name="index">Less than <see cref="Instruction.OperandCount"/>.</param>
    /// <param name="component">For a vector, which of its components.</param>
    public static Value<ulong> Operand(Instruction instruction, int index, int component = 0) =>
        Bits(instruction, instruction.ValueOperands[index], component);

    /// <summary>
    /// The bits of an instruction's result, widened with zeros. It can be used after the instruction.
    /// </summary>
    /// <exception cref="ArgumentException">It is not a number, a vector or a pointer.</exception>
    public static Value<ulong> Result(Instruction instruction, int component = 0) =>
        instruction.HasBits(instruction.Source.Result)
            ? Bits(instruction, instruction.Source.Result, component)
            : throw new ArgumentException($"The {instruction} has no such result.", nameof(instruction));

    /// <summary>The condition of a conditional branch or a select. For any other instruction it is true.</summary>
    public static Value<bool> Predicate(Instruction instruction) =>
        instruction.Source.Op is Op.BranchConditional or Op.Select
            ? Bits(instruction, instruction.Source[0]).As<bool>()
            : true;

    /// <summary>A bit for each scalar operation of an instruction.</summary>
    public static Value<uint> OperationMask(Instruction instruction) => (1U << instruction.ComponentCount) - 1;

    internal static Value<ulong> Bits(Instruction instruction, uint id, int component = 0)
    {
        if (!instruction.HasBits(id))
        {
            throw instruction.Source.Malformed($"uses the id {id}, which is not a number");
        }

        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)component, (uint)instruction.ComponentsOf(id));
        return new(emitter => emitter.BitsOf(instruction, id, component));
    }

    private static Value<ulong> Flatten(Func<int, Value<ulong>> id, Func<int, Value<ulong>> size) =>
        (((id(2) * size(1)) + id(1)) * size(0)) + id(0);

    private static Value<ulong> Read(BuiltIn builtIn, int dimension)
    {
        ArgumentOutOfRangeException.ThrowIfGreaterThanOrEqual((uint)dimension, (uint)Dimensions, nameof(dimension));
        return new(emitter => emitter.Read(builtIn, dimension));
    }
}

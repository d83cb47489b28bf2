using System.Runtime.CompilerServices;
using Iced.Intel;

namespace Bodkin.Calls;

internal enum ArgumentKind
{
    Constant,

    /// <summary>The address of something in the running thread's context. The value is its offset.</summary>
    ThreadData,

    /// <summary>What the running thread's context holds at an offset.</summary>
    ThreadValue,

    /// <summary>Like <see cref="ThreadData"/>, for a register that only a full call saves there.</summary>
    SavedRegister,

    /// <summary>A general register. The value is the <see cref="Iced.Intel.Register"/>.</summary>
    Register,
    RegisterReference,

    /// <summary>The word on the guest's stack at an offset.</summary>
    StackWord,
    StackReference,

    Flags,
    InstructionPointer,
    TimeStamp,
    Context,

    // The rest are about one instruction.

    /// <summary>The value is the operand's index.</summary>
    MemoryAddress,
    ExplicitAddress,

    /// <summary>The value is an <see cref="OperandPart"/>.</summary>
    MemoryValue,

    /// <summary>The value is a handle to the instruction's <see cref="Machine.AccessPattern"/>.</summary>
    MemoryAccesses,
    BranchTaken,
    BranchTarget,
    IsExecuting,
    IsFirstIteration,
}

/// <summary>Some bytes of one of an instruction's memory operands.</summary>
internal readonly record struct OperandPart(byte Operand, byte Size, int Offset)
{
    public ulong Packed => Unsafe.BitCast<OperandPart, ulong>(this);

    public static OperandPart Unpack(ulong packed) => Unsafe.BitCast<ulong, OperandPart>(packed);
}

/// <summary>One argument of an analysis call.</summary>
/// <param name="Kind">Where its value comes from.</param>
/// <param name="Value">Depends on the kind. A constant is extended to 64 bits as its type demands.</param>
/// <param name="Type">Its type, or for a reference that of its target.</param>
/// <param name="Instruction">The address of the instruction that it is about, if any.</param>
internal readonly record struct CallArgument(ArgumentKind Kind, ulong Value, Type Type, ulong Instruction = 0)
{
    public bool IsReference =>
        Kind is ArgumentKind.ThreadData or ArgumentKind.SavedRegister or ArgumentKind.RegisterReference
            or ArgumentKind.StackReference;

    public bool IsWholeRegister =>
        Kind is ArgumentKind.Register or ArgumentKind.RegisterReference && ((Register)Value).IsGPR64();

    public bool NeedsFullCall =>
        Kind is ArgumentKind.SavedRegister or ArgumentKind.Context or ArgumentKind.MemoryAccesses;

    /// <summary>Whether it exposes registers or flags that may be dead to the guest.</summary>
    public bool ShowsState => (Kind == ArgumentKind.Register && (Register)Value != Register.RSP)
        || Kind is ArgumentKind.RegisterReference or ArgumentKind.SavedRegister or ArgumentKind.Flags
            or ArgumentKind.Context;

    /// <summary>What the inliner knows of its value, without loading it into a register.</summary>
    public Known Known => Kind switch
    {
        ArgumentKind.Constant => Known.Constant(Value),
        ArgumentKind.ThreadData => new(Knowledge.ThreadData, Value),
        ArgumentKind.Register when ((Register)Value).IsGPR64() && (Register)Value != Register.RSP =>
            new(Knowledge.GuestRegister, Value),
        _ => default,
    };

    public static CallArgument Constant(ulong value) => new(ArgumentKind.Constant, value, typeof(ulong));

    /// <summary>Whether C# would pass this to a parameter without a cast.</summary>
    public bool Fits(Type parameter)
    {
        if (IsReference)
        {
            return parameter.IsByRef && parameter.GetElementType() == Type;
        }

        return parameter == Type || (Type == typeof(void*) && parameter.IsPointer) || Integers.Widens(Type, parameter);
    }

    public override string ToString() => IsReference ? $"ref {Type.Name}" : Type?.Name ?? "nothing";
}

/// <summary>The types that fit in a register.</summary>
internal static class Integers
{
    /// <summary>The size of an integer, bool, character, enumeration or pointer; zero for any other type.</summary>
    public static int SizeOf(Type type) => Type.GetTypeCode(type) switch
    {
        TypeCode.Boolean or TypeCode.Byte or TypeCode.SByte => sizeof(byte),
        TypeCode.Int16 or TypeCode.UInt16 or TypeCode.Char => sizeof(short),
        TypeCode.Int32 or TypeCode.UInt32 => sizeof(int),
        TypeCode.Int64 or TypeCode.UInt64 => sizeof(long),
        _ => type == typeof(nint) || type == typeof(nuint) || type?.IsPointer == true ? sizeof(long) : 0,
    };

    public static bool IsSigned(Type type) =>
        Type.GetTypeCode(type) is TypeCode.SByte or TypeCode.Int16 or TypeCode.Int32 or TypeCode.Int64
            || type == typeof(nint);

    /// <summary>Whether C# converts one integer type to another implicitly.</summary>
    public static bool Widens(Type from, Type to)
    {
        if (!IsInteger(from) || !IsInteger(to) || (IsSigned(from) && !IsSigned(to)))
        {
            return false;
        }

        // C# takes a native integer to be of either 32 or 64 bits, whichever is safe.
        int fromSize = SizeOf(from);
        int toSize = to == typeof(nint) || to == typeof(nuint) ? sizeof(int) : SizeOf(to);
        return IsSigned(from) == IsSigned(to) ? fromSize <= toSize : fromSize < toSize;
    }

    private static bool IsInteger(Type? type) =>
        type is { IsPrimitive: true } && SizeOf(type) > 0 && type != typeof(bool) && type != typeof(char);
}

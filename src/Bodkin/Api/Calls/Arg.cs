using System.Runtime.CompilerServices;
using Bodkin.Calls;
using Bodkin.Machine;

namespace Bodkin;

/// <summary>
/// The arguments that any call can take. Those about one instruction come from that <see cref="Instruction"/>.
/// </summary>
public static class Arg
{
    private static readonly Reg[] s_systemCallArguments = [Reg.Rdi, Reg.Rsi, Reg.Rdx, Reg.R10, Reg.R8, Reg.R9];

    /// <summary>The address of the instruction that the call is attached to, even after it.</summary>
    public static Arg<ulong> InstructionPointer => new(ArgumentKind.InstructionPointer);

    /// <summary>The running thread's <see cref="ProgramThread.Index"/>.</summary>
    public static Arg<int> ThreadIndex => new(ArgumentKind.ThreadValue, (ulong)Slot.ThreadIndex.Offset);

    /// <summary>The processor's time-stamp counter.</summary>
    public static Arg<ulong> TimeStamp => new(ArgumentKind.TimeStamp);

    /// <summary>The program's stack pointer.</summary>
    public static Arg<ulong> StackPointer => Register(Reg.Rsp);

    /// <summary>At a routine's exit: its integer result.</summary>
    public static Arg<ulong> ReturnValue => Register(Reg.Rax);

    /// <summary>At a routine's exit: its integer result.</summary>
    public static RefArg<ulong> ReturnValueRef => RegisterRef(Reg.Rax);

    /// <summary>At a routine's entry: where it will return to.</summary>
    public static Arg<ulong> ReturnAddress => new(ArgumentKind.StackWord);

    /// <summary>Before a system call: its number.</summary>
    public static Arg<ulong> SystemCallNumber => Register(Reg.Rax);

    /// <summary>All of the thread's registers. It makes the call a full one.</summary>
    public static Arg<Context> Context => new(ArgumentKind.Context);

    /// <summary>For a replacement: the routine that it stands in for.</summary>
    public static Arg<OriginalRoutine> Original => new(ArgumentKind.InstructionPointer);

    /// <summary>An integer register.</summary>
    /// <exception cref="ArgumentException">It is of another kind.</exception>
    public static Arg<ulong> Register(Reg register) => register switch
    {
        Reg.Rip => InstructionPointer,
        Reg.Flags => new(ArgumentKind.Flags),
        Reg.FsBase or Reg.GsBase => new(ArgumentKind.ThreadValue, (ulong)SegmentSlot(register).Offset),
        _ => new(ArgumentKind.Register, (ulong)register.ToGeneral()),
    };

    /// <summary>
    /// An integer register other than <see cref="Reg.Rip"/>, which <see cref="Bodkin.Context.ExecuteAt"/> changes.
    /// </summary>
    /// <exception cref="ArgumentException">It is of another kind.</exception>
    public static RefArg<ulong> RegisterRef(Reg register) => register switch
    {
        Reg.Flags => new(ArgumentKind.SavedRegister, (ulong)Slot.Flags.Offset),
        Reg.FsBase or Reg.GsBase => new(ArgumentKind.ThreadData, (ulong)SegmentSlot(register).Offset),
        _ => new(ArgumentKind.RegisterReference, (ulong)register.ToGeneral()),
    };

    /// <summary>
    /// The low bytes of a vector register, as a <c>Vector256</c> or a <c>double</c>, say. It makes the call a full one.
    /// </summary>
    /// <exception cref="ArgumentException">This processor has no such register, or none so large.</exception>
    public static RefArg<T> Vector<T>(int number)
        where T : unmanaged => (uint)number < Cpu.VectorCount && Unsafe.SizeOf<T>() <= Cpu.VectorSize
        ? new(ArgumentKind.SavedRegister, (ulong)(Slot.Vectors + (number * GuestState.VectorSize)).Offset)
        : throw new ArgumentException(
            $"This processor has {Cpu.VectorCount} vector registers of {Cpu.VectorSize} bytes.");

    /// <summary>One of AVX-512's mask registers. It makes the call a full one.</summary>
    /// <exception cref="ArgumentException">This processor has no such register.</exception>
    public static RefArg<ulong> Mask(int number) => Cpu.HasAvx512 && (uint)number <= Reg.Mask7 - Reg.Mask0
        ? new(ArgumentKind.SavedRegister, (ulong)(Slot.Masks + (number * sizeof(ulong))).Offset)
        : throw new ArgumentException($"This processor has no mask register {number}.");

    /// <summary>At a routine's entry: an integer or pointer argument, counted from 0.</summary>
    public static Arg<ulong> FunctionArgument(int index) =>
        index < Registers.FunctionArguments.Length
            ? CallSiteArgument(index)
            : new(ArgumentKind.StackWord, StackOffset(index + 1));

    /// <summary>At a routine's entry: an integer or pointer argument, counted from 0.</summary>
    public static RefArg<ulong> FunctionArgumentRef(int index) =>
        index < Registers.FunctionArguments.Length
            ? RegisterRef(Registers.FunctionArguments[index].ToReg())
            : new(ArgumentKind.StackReference, StackOffset(index + 1));

    /// <summary>Before a call instruction: an integer or pointer argument of the callee's, counted from 0.</summary>
    public static Arg<ulong> CallSiteArgument(int index) =>
        index < Registers.FunctionArguments.Length
            ? Register(Registers.FunctionArguments[index].ToReg())
            : new(ArgumentKind.StackWord, StackOffset(index));

    /// <summary>Before a system call: one of its six arguments, counted from 0.</summary>
    public static Arg<ulong> SystemCallArgument(int index) => Register(s_systemCallArguments[index]);

    internal static ulong StackOffset(int index) => (ulong)(index - Registers.FunctionArguments.Length) * sizeof(ulong);

    private static Slot SegmentSlot(Reg register) => register == Reg.FsBase ? Slot.FsBase : Slot.GsBase;
}

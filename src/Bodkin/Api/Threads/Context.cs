using Bodkin.Execution;
using Bodkin.Machine;
using Bodkin.Processes;

namespace Bodkin;

/// <summary>
/// A thread's registers, as the program sees them. It is valid during the analysis routine or callback that receives
/// it, and what is changed takes effect when that returns.
/// </summary>
public readonly unsafe struct Context
{
    // Translated code passes this one word.
    private readonly ThreadContext* _thread;

    internal Context(GuestThread thread) => _thread = thread.Memory.Pointer;

    /// <summary>The address of the instruction that runs next. <see cref="ExecuteAt"/> changes it.</summary>
    public ulong InstructionPointer => State.Rip;

    /// <summary>The program's stack pointer.</summary>
    public ulong StackPointer { get => State.Registers.Rsp; set => State.Registers.Rsp = value; }

    /// <summary>The control and status register of SSE.</summary>
    /// <exception cref="ArgumentOutOfRangeException">The value has a reserved bit set.</exception>
    public uint Mxcsr
    {
        get => State.Mxcsr;
        set => State.Mxcsr = value <= ushort.MaxValue ? value : throw new ArgumentOutOfRangeException(nameof(value));
    }

    /// <summary>The thread.</summary>
    public ProgramThread Thread => (ProgramThread)Guest.ToolState!;

    internal GuestThread Guest => GuestThread.FromHandle(_thread->Owner);

    private ref GuestState State => ref _thread->Guest;

    /// <summary>An integer register. Setting <see cref="Reg.Rip"/> is the same as <see cref="ExecuteAt"/>.</summary>
    /// <exception cref="ArgumentException">It is of another kind.</exception>
    public ulong this[Reg register]
    {
        get => Find(ref State, register);
        set
        {
            _thread->Calls.IsRedirected |= register == Reg.Rip;
            Find(ref State, register) = register != Reg.Flags
                ? value
                : (ulong)(CpuFlags.Initial | ((CpuFlags)value & CpuFlags.Writable));
        }
    }

    /// <summary>At a routine's entry: an integer or pointer argument, counted from 0.</summary>
    /// <exception cref="InvalidOperationException">It would be on the stack, which cannot be read there.</exception>
    public ulong FunctionArgument(int index) =>
        index < Registers.FunctionArguments.Length ? State.Registers[Registers.FunctionArguments[index]]
        : GuestMemory.TryRead(StackPointer + Arg.StackOffset(index + 1), out ulong value) ? value
        : throw new InvalidOperationException($"The stack has no argument {index}.");

    /// <summary>The bytes of a vector register, as wide as this processor has them.</summary>
    public Span<byte> Vector(int number) =>
        (uint)number < Cpu.VectorCount
            ? State.Vector(number)[..Cpu.VectorSize]
            : throw new ArgumentOutOfRangeException(nameof(number));

    /// <summary>
    /// All x87, vector and mask state, as <c>xsave</c> lays it out. The first 512 bytes are those of <c>fxsave</c>.
    /// </summary>
    /// <exception cref="InvalidOperationException">The context is another thread's.</exception>
    public byte[] GetFloatingPointState()
    {
        RequireOwn();
        var state = new ExtendedState();
        state.Capture();
        return state.Bytes.ToArray();
    }

    /// <summary>Sets what <see cref="GetFloatingPointState"/> gives.</summary>
    /// <exception cref="ArgumentException">The processor would refuse it.</exception>
    /// <exception cref="InvalidOperationException">The context is another thread's.</exception>
    public void SetFloatingPointState(ReadOnlySpan<byte> image)
    {
        RequireOwn();
        var state = new ExtendedState();
        image = image[..Math.Min(image.Length, state.Bytes.Length)];
        image.CopyTo(state.Bytes);
        if (!state.TryAccept(image.Length))
        {
            throw new ArgumentException("That is not a valid xsave image.", nameof(image));
        }

        state.Load();
    }

    /// <summary>A copy of the integer, vector and mask registers that stays valid.</summary>
    public SavedContext Save() => new(State);

    /// <summary>Sets the registers to a copy, and makes the thread go on from its instruction.</summary>
    public void Restore(SavedContext saved)
    {
        (ushort x87Control, GuestState.X87Settings x87) = (State.X87Control, State.X87Environment);
        State = saved.State with { X87Control = x87Control, X87Environment = x87 };
        ExecuteAt(State.Rip);
    }

    /// <summary>
    /// Makes the thread go on at an address once the routine returns. The calls there run, even at the current address.
    /// </summary>
    public void ExecuteAt(ulong address) => this[Reg.Rip] = address;

    /// <summary>
    /// From an analysis routine: runs a function of the program's, under the tool, and then restores all registers.
    /// </summary>
    /// <param name="function">Its address. It must not throw.</param>
    /// <param name="arguments">Its integer and pointer arguments.</param>
    /// <returns>Its integer result.</returns>
    public ulong Call(ulong function, params ReadOnlySpan<ulong> arguments)
    {
        RequireOwn();
        Guest.Engine.RequireOutsideCallback("call a function of the program's");
        return NestedCall.Run(Guest, function, arguments, keepsResults: false);
    }

    internal static ref ulong Find(ref GuestState state, Reg register)
    {
        switch (register)
        {
            case Reg.Rip:
                return ref state.Rip;
            case Reg.Flags:
                return ref System.Runtime.CompilerServices.Unsafe.As<CpuFlags, ulong>(ref state.Flags);
            case Reg.FsBase or Reg.GsBase:
                return ref register == Reg.FsBase ? ref state.FsBase : ref state.GsBase;
            case >= Reg.Mask0 and <= Reg.Mask7:
                return ref state.Masks[register - Reg.Mask0];
            default:
                return ref state.Registers[register.ToGeneral()];
        }
    }

    private void RequireOwn()
    {
        if (Guest != GuestThread.Current)
        {
            throw new InvalidOperationException("Only a thread itself can do that with its context.");
        }
    }
}

/// <summary>A copy of a thread's registers.</summary>
public sealed class SavedContext
{
    private GuestState _state;

    internal SavedContext(in GuestState state) => _state = state;

    /// <summary>The address of the instruction that was to run next.</summary>
    public ulong InstructionPointer => _state.Rip;

    /// <summary>The program's stack pointer.</summary>
    public ulong StackPointer => _state.Registers.Rsp;

    internal ref readonly GuestState State => ref _state;

    /// <summary>An integer register.</summary>
    public ulong this[Reg register] => Context.Find(ref _state, register);
}

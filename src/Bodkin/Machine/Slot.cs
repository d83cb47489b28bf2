using System.Runtime.InteropServices;
using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>A field of the running thread's <see cref="ThreadContext"/>, as translated code addresses it.</summary>
internal readonly unsafe record struct Slot(int Offset)
{
    // A dummy context, from which the fields' offsets are measured.
    private static ThreadContext* Layout { get; } = (ThreadContext*)NativeMemory.Alloc((nuint)sizeof(ThreadContext));

    public static Slot Rip => Of(&Layout->Guest.Rip);

    public static Slot Flags => Of(&Layout->Guest.Flags);

    public static Slot FsBase => Of(&Layout->Guest.FsBase);

    public static Slot GsBase => Of(&Layout->Guest.GsBase);

    public static Slot Vectors => Of(&Layout->Guest.Vectors);

    public static Slot Masks => Of(&Layout->Guest.Masks);

    public static Slot Mxcsr => Of(&Layout->Guest.Mxcsr);

    public static Slot X87Control => Of(&Layout->Guest.X87Control);

    public static Slot X87Environment => Of(&Layout->Guest.X87Environment);

    public static Slot SpilledForFlags => Of(&Layout->SpilledForFlags);

    public static Slot Result => Of(&Layout->Calls.Result);

    public static Slot Temporary => Of(&Layout->Calls.Temporary);

    public static Slot BranchTarget => Of(&Layout->Calls.BranchTarget);

    public static Slot IsFirstIteration => Of(&Layout->Calls.IsFirstIteration);

    public static Slot RetryAddress => Of(&Layout->Calls.RetryAddress);

    public static Slot IsExiting => Of(&Layout->Calls.IsExiting);

    public static Slot BypassedReplacement => Of(&Layout->BypassedReplacement);

    public static Slot ThreadIndex => Of(&Layout->ThreadIndex);

    public static Slot Self => Of(&Layout->Self);

    public static Slot HostThreadPointer => Of(&Layout->HostThreadPointer);

    public static Slot PutOffSignals => Of(&Layout->PutOffSignals);

    public static Slot IsInProbe => Of(&Layout->IsInProbe);

    public static Slot Returns => Of(&Layout->Returns);

    public static Slot EngineStack => Of(&Layout->EngineStack);

    public static Slot ResumeAddress => Of(&Layout->ResumeAddress);

    public static Slot ExitGate => Of(&Layout->ExitGate);

    public static Slot CallHandler => Of(&Layout->CallHandler);

    public static Slot Exit => Of(&Layout->Exit);

    public static Slot CheckBudget => Of(&Layout->CheckBudget);

    public static Slot LastIndirectBranch => Of(&Layout->LastIndirectBranch);

    public static Slot Generation => Of(&Layout->Generation);

    public static Slot Attention => Of(&Layout->Attention);

    public static Slot IsInEngine => Of(&Layout->IsInEngine);

    public static Slot IsBusy => Of(&Layout->IsBusy);

    public static Slot IsStepping => Of(&Layout->IsStepping);

    public static Slot HasUsedVectors => Of(&Layout->HasUsedVectors);

    public static Slot MayHaveUnusualFlags => Of(&Layout->MayHaveUnusualFlags);

    public static Slot ToolData => Of(&Layout->ToolData);

    public AssemblerMemoryOperand Byte => __byte_ptr.gs[Offset];

    public AssemblerMemoryOperand Word => __word_ptr.gs[Offset];

    public AssemblerMemoryOperand Dword => __dword_ptr.gs[Offset];

    public AssemblerMemoryOperand Qword => __qword_ptr.gs[Offset];

    /// <summary>For an instruction whose other operand gives the size.</summary>
    public AssemblerMemoryOperand Memory => __.gs[Offset];

    public X86Operand Operand => new(Register.None, Register.None, 1, Offset, sizeof(ulong), false, Register.GS);

    /// <summary>The upper half of a 64-bit field.</summary>
    public Slot High => this + sizeof(uint);

    public static Slot Argument(int index) => Of(&Layout->Calls.Arguments) + (index * sizeof(ulong));

    public static Slot Guest(Register register) =>
        Of(&Layout->Guest.Registers) + (Registers.IndexOf(register) * sizeof(ulong));

    public static Slot Spilled(Register register) => register.IsGPR()
        ? Of(&Layout->Spilled) + (Registers.IndexOf(register) * sizeof(ulong))
        : Of(&Layout->SpilledVectors) + (register.GetNumber() * sizeof(UInt128));

    public static Slot operator +(Slot slot, int bytes) => new(slot.Offset + bytes);

    private static Slot Of(void* field) => new((int)((byte*)field - (byte*)Layout));
}

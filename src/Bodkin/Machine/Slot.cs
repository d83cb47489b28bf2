using System.Runtime.InteropServices;
using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>A field of the running thread's <see cref="ThreadContext"/>, as translated code addresses it.</summary>
internal readonly unsafe record struct Slot(int Offset)
{
    // A place to measure from.
    private static ThreadContext* Origin { get; } = (ThreadContext*)NativeMemory.Alloc((nuint)sizeof(ThreadContext));

    public static Slot Rip => Of(&Origin->Guest.Rip);

    public static Slot Flags => Of(&Origin->Guest.Flags);

    public static Slot FsBase => Of(&Origin->Guest.FsBase);

    public static Slot GsBase => Of(&Origin->Guest.GsBase);

    public static Slot Vectors => Of(&Origin->Guest.Vectors);

    public static Slot Masks => Of(&Origin->Guest.Masks);

    public static Slot Mxcsr => Of(&Origin->Guest.Mxcsr);

    public static Slot X87Control => Of(&Origin->Guest.X87Control);

    public static Slot X87Environment => Of(&Origin->Guest.X87Environment);

    public static Slot SpilledForFlags => Of(&Origin->SpilledForFlags);

    public static Slot Result => Of(&Origin->Calls.Result);

    public static Slot Temporary => Of(&Origin->Calls.Temporary);

    public static Slot BranchTarget => Of(&Origin->Calls.BranchTarget);

    public static Slot IsFirstIteration => Of(&Origin->Calls.IsFirstIteration);

    public static Slot RetryAddress => Of(&Origin->Calls.RetryAddress);

    public static Slot IsExiting => Of(&Origin->Calls.IsExiting);

    public static Slot BypassedReplacement => Of(&Origin->BypassedReplacement);

    public static Slot ThreadIndex => Of(&Origin->ThreadIndex);

    public static Slot Self => Of(&Origin->Self);

    public static Slot HostThreadPointer => Of(&Origin->HostThreadPointer);

    public static Slot PutOffSignals => Of(&Origin->PutOffSignals);

    public static Slot IsInProbe => Of(&Origin->IsInProbe);

    public static Slot Returns => Of(&Origin->Returns);

    public static Slot EngineStack => Of(&Origin->EngineStack);

    public static Slot ResumeAddress => Of(&Origin->ResumeAddress);

    public static Slot ExitGate => Of(&Origin->ExitGate);

    public static Slot CallHandler => Of(&Origin->CallHandler);

    public static Slot Exit => Of(&Origin->Exit);

    public static Slot CheckBudget => Of(&Origin->CheckBudget);

    public static Slot LastIndirectBranch => Of(&Origin->LastIndirectBranch);

    public static Slot Generation => Of(&Origin->Generation);

    public static Slot Attention => Of(&Origin->Attention);

    public static Slot IsInEngine => Of(&Origin->IsInEngine);

    public static Slot IsBusy => Of(&Origin->IsBusy);

    public static Slot IsStepping => Of(&Origin->IsStepping);

    public static Slot HasUsedVectors => Of(&Origin->HasUsedVectors);

    public static Slot MayHaveUnusualFlags => Of(&Origin->MayHaveUnusualFlags);

    public static Slot ToolData => Of(&Origin->ToolData);

    public AssemblerMemoryOperand Byte => __byte_ptr.gs[Offset];

    public AssemblerMemoryOperand Word => __word_ptr.gs[Offset];

    public AssemblerMemoryOperand Dword => __dword_ptr.gs[Offset];

    public AssemblerMemoryOperand Qword => __qword_ptr.gs[Offset];

    /// <summary>For an instruction whose other operand gives the size.</summary>
    public AssemblerMemoryOperand Memory => __.gs[Offset];

    public X86Operand Operand => new(Register.None, Register.None, 1, Offset, sizeof(ulong), false, Register.GS);

    /// <summary>The upper half of a 64-bit field.</summary>
    public Slot High => this + sizeof(uint);

    public static Slot Argument(int index) => Of(&Origin->Calls.Arguments) + (index * sizeof(ulong));

    public static Slot Guest(Register register) =>
        Of(&Origin->Guest.Registers) + (Registers.IndexOf(register) * sizeof(ulong));

    public static Slot Spilled(Register register) =>
        Of(&Origin->Spilled) + (Registers.IndexOf(register) * sizeof(ulong));

    public static Slot SpilledVector(int number) => Of(&Origin->SpilledVectors) + (number * 2 * sizeof(ulong));

    public static Slot Home(Register scratch) => Of(scratch switch
    {
        ScratchRegisters.First => &Origin->Scratch.FirstHome,
        ScratchRegisters.Second => &Origin->Scratch.SecondHome,
        ScratchRegisters.Third => &Origin->Scratch.ThirdHome,
        ScratchRegisters.FirstVector => &Origin->Scratch.FirstVectorHome,
        _ => (void*)&Origin->Scratch.SecondVectorHome,
    });

    public static Slot operator +(Slot slot, int bytes) => new(slot.Offset + bytes);

    private static Slot Of(void* field) => new((int)((byte*)field - (byte*)Origin));
}

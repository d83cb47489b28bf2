using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>Emits code that moves the real base of <c>fs</c> to or from <c>rax</c>, and changes nothing else.</summary>
internal static class ThreadPointer
{
    private static readonly AssemblerRegister64[] s_changedBySystemCall = [rcx, rsi, rdi, r11];

    public static void Read(Assembler a)
    {
        if (Cpu.HasSegmentBaseInstructions)
        {
            a.rdfsbase(rax);
            return;
        }

        a.push(rax);
        a.mov(rax, rsp);
        AskKernel(a, ArchControl.GetFs);
        a.pop(rax);
    }

    /// <summary>Loads the base from a slot. This may change <c>rax</c>.</summary>
    public static void Write(Assembler a, Slot value)
    {
        a.mov(rax, value.Qword);
        if (Cpu.HasSegmentBaseInstructions)
        {
            a.wrfsbase(rax);
        }
        else
        {
            AskKernel(a, ArchControl.SetFs);
        }
    }

    /// <summary>Passes <c>rax</c> to <c>arch_prctl</c>, and changes it.</summary>
    public static void AskKernel(Assembler a, ArchControl control)
    {
        Array.ForEach(s_changedBySystemCall, a.push);
        a.mov(rsi, rax);
        a.mov(edi, (int)control);
        Snippets.CallKernel(a, SystemCall.ArchPrctl);
        Array.ForEach([.. s_changedBySystemCall.Reverse()], a.pop);
    }
}

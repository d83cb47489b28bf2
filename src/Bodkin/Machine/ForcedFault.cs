using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>Causes a real fault, whose signal the kernel delivers even where it would drop a sent one.</summary>
internal static unsafe class ForcedFault
{
    private const ulong NotCanonical = 1UL << 63;

    /// <summary>Returns at once if no instruction causes that signal.</summary>
    public static void Raise(Signal signal)
    {
        var a = new Assembler(64);
        switch (signal)
        {
            case Signal.SegmentationFault:
                a.hlt();
                break;
            case Signal.IllegalInstruction:
                a.ud2();
                break;
            case Signal.Trap:
                a.int3();
                break;
            case Signal.ArithmeticError:
                a.xor(ecx, ecx);
                a.div(ecx);
                break;
            case Signal.BusError:
                // Through rbp this is a stack-segment fault.
                a.mov(rbp, NotCanonical);
                a.mov(eax, __dword_ptr[rbp]);
                break;
            default:
                return;
        }

        a.ret();
        ((delegate* unmanaged<void>)Stub.Install(a).Address)();
    }
}

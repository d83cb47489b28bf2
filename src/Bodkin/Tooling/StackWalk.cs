using System.Runtime.CompilerServices;
using Bodkin.Binaries;
using Bodkin.Machine;
using Bodkin.Processes;

namespace Bodkin.Tooling;

/// <summary>One walk up a thread's stack.</summary>
internal sealed class StackWalk
{
    private const int MostFrames = 1 << 20;

    private readonly GuestThread _thread;
    private readonly ImageTable _images;
    private UnwindRegisters _registers;
    private SignalSet _mask;

    public StackWalk(GuestThread thread, ImageTable images)
    {
        (_thread, _images, _mask) = (thread, images, thread.Signals.Mask);
        Registers r = thread.Guest.Registers;
        ReadOnlySpan<ulong> inOrder =
        [
            r.Rax, r.Rdx, r.Rcx, r.Rbx, r.Rsi, r.Rdi, r.Rbp, r.Rsp, r.R8, r.R9, r.R10, r.R11, r.R12, r.R13, r.R14,
            r.R15, thread.Guest.Rip,
        ];
        inOrder.CopyTo(_registers);
    }

    private ref ulong Rip => ref _registers[UnwindRegisters.Rip];

    private ref ulong Rsp => ref _registers[UnwindRegisters.Rsp];

    public List<CallFrame> ToList()
    {
        List<CallFrame> frames = [new(Rip, Rsp, IsInterrupted: false, Signal: 0)];
        while (frames.Count < MostFrames)
        {
            // A call that never returns may be the last instruction of its function.
            CallFrame callee = frames[^1];
            UnwindStep step = Step(frames.Count == 1 || callee.IsInterrupted ? Rip : Rip - 1);
            bool isSignal = step == UnwindStep.Signal;
            if (!(isSignal || (step == UnwindStep.Call && Rsp > callee.StackPointer))
                || !_thread.Engine.Space.IsExecutable(Rip))
            {
                break;
            }

            frames.Add(new CallFrame(Rip, Rsp, isSignal, isSignal ? (int)FindSignal(callee.StackPointer) : 0));
        }

        return frames;
    }

    private UnwindStep Step(ulong address)
    {
        UnwindStep step = _images.Find(address) is { File.UnwindTable: UnwindTable table } image
            ? table.Step(address - image.LoadOffset, ref _registers, GuestMemory.TryRead)
            : UnwindStep.Unknown;
        ref ulong frame = ref _registers[UnwindRegisters.Rbp];
        if (step == UnwindStep.Unknown && GuestMemory.TryRead(frame, out FrameLink link))
        {
            (Rsp, Rip, frame) = (frame + (2 * sizeof(ulong)), link.ReturnAddress, link.Frame);
            return UnwindStep.Call;
        }

        return step;
    }

    // The kernel stores the number only for SA_SIGINFO. Otherwise guess: a handler usually blocks its own signal.
    private Signal FindSignal(ulong frame)
    {
        GuestMemory.TryRead(frame, out SignalContext context);
        GuestMemory.TryRead(frame + (ulong)Unsafe.SizeOf<SignalContext>(), out Signal written);
        (SignalSet blocked, _mask) = (_mask - context.Mask, context.Mask);
        Signal found = 0;
        foreach (Signal signal in _thread.Process.Signals.Handled)
        {
            if (signal == written && _thread.Process.Signals[signal].Options.HasFlag(ActionOptions.WithInfo))
            {
                return signal;
            }

            found = found == 0 && blocked.Contains(signal) ? signal : found;
        }

        return found;
    }

    /// <summary>What a frame pointer points to.</summary>
    private readonly record struct FrameLink(ulong Frame, ulong ReturnAddress);
}

namespace Bodkin.Signals;

/// <summary>
/// A signal by which the engine gets a thread out of the cache or the kernel. The program never sees it. It is one
/// that C libraries keep for themselves, and so leave out of all that a program blocks or waits for.
/// </summary>
internal static unsafe class Nudge
{
    public const Signal Usual = Signal.LibcSetId;

    // This goes where a siginfo has the sender's ids, and is too large to be real ones.
    private const ulong Signature = 0xB0D_C1A5_7FFF_FFFF;

    /// <summary>A thread that blocks the usual signal gets SIGBUS, which is never really blocked.</summary>
    public static void Send(int process, int thread, SignalSet blocked)
    {
        Signal signal = blocked.Contains(Usual) ? Signal.BusError : Usual;
        var info = new SignalInfo { Signal = signal, Code = SignalCode.Queued, Address = Signature };
        Kernel.Call(SystemCall.RtTgsigqueueinfo, process, thread, (int)signal, &info);
    }

    /// <summary>Drops the nudges that are pending for the calling thread, which blocks all signals.</summary>
    public static void DiscardPending()
    {
        List<SignalInfo> others = [];
        SignalSet used = SignalSet.Of(Usual) | SignalSet.Of(Signal.BusError);
        while (Kernel.TakeSignal(used) is SignalInfo info)
        {
            others.AddRange(Is(&info) ? [] : [info]);
        }

        others.ForEach(Kernel.SendToThisThread);
    }

    /// <summary>This is <see cref="Bare"/>.</summary>
    public static bool Is(SignalInfo* info) => info->Code == SignalCode.Queued && info->Address == Signature;
}

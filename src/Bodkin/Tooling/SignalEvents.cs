using Bodkin.Machine;
using Bodkin.Processes;
using Bodkin.Signals;

namespace Bodkin.Tooling;

/// <summary>Tells the tool of the signals of the calling thread.</summary>
internal sealed class SignalEvents(Callbacks callbacks) : ISignalWatcher
{
    public SignalSet Intercepted { get; } =
        callbacks.Interceptors.Keys.Aggregate(default(SignalSet), (set, signal) => set | SignalSet.Of(signal));

    private static ProgramThread Thread => (ProgramThread)GuestThread.Current!.ToolState!;

    public bool IsSupervising => callbacks.Supervisor is not null;

    public Signal Review(in SignalInfo info) =>
        callbacks.Supervisor?.Supervision is { StopsForSignals: true } supervision
            ? supervision.Stop(GuestThread.Current!, StopReason.Signal, info)
            : info.Signal;

    public bool Forwards(in SignalInfo info, bool hasHandler)
    {
        bool forwards = true;
        if (callbacks.Interceptors.TryGetValue(info.Signal, out Func<SignalEvent, bool>? intercept))
        {
            Callbacks.Raise(
                signal => forwards = intercept(signal),
                new SignalEvent(info, hasHandler, Thread, Thread.Context.Save()));
        }

        return forwards;
    }

    public void EnteringHandler(in SignalInfo info, in GuestState interrupted) =>
        Raise(callbacks.Signal, info, interrupted, frame: Thread.Context.StackPointer);

    // The handler's return has taken the first word off the frame.
    public void ReturnedFromHandler(in SignalInfo info, in GuestState handler) =>
        Raise(callbacks.SignalReturn, info, handler, frame: handler.Registers.Rsp - sizeof(ulong));

    private static void Raise(Action<SignalEvent>? callback, in SignalInfo info, in GuestState from, ulong frame)
    {
        if (callback is not null)
        {
            Callbacks.Raise(
                callback,
                new SignalEvent(info, hasHandler: true, Thread, new SavedContext(from)) { FrameAddress = frame });
        }
    }
}

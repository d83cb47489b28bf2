using Bodkin.Machine;
using Bodkin.Processes;
using Bodkin.Signals;

namespace Bodkin.Tooling;

/// <summary>Tells the tool of the signals of the calling thread.</summary>
internal sealed class SignalEvents(Session session) : ISignalWatcher
{
    private readonly Callbacks _callbacks = session.Callbacks;

    public SignalSet Intercepted { get; } =
        session.Callbacks.Interceptors.Keys.Aggregate(default(SignalSet), (set, signal) => set | SignalSet.Of(signal));

    private static ProgramThread Thread => ProgramThread.Current;

    public bool IsSupervising => _callbacks.Supervisor is not null;

    public Signal Review(in SignalInfo info) =>
        _callbacks.Supervisor?.Supervision is { StopsForSignals: true } supervision
            ? supervision.Stop(GuestThread.Current!, StopReason.Signal, info)
            : info.Signal;

    public bool Forwards(in SignalInfo info, bool hasHandler)
    {
        bool forwards = true;
        if (_callbacks.Interceptors.TryGetValue(info.Signal, out Func<SignalEvent, bool>? intercept))
        {
            session.Raise(
                signal => forwards = intercept(signal),
                new SignalEvent(info, hasHandler, Thread, Thread.Context.Save()));
        }

        return forwards;
    }

    public void EnteringHandler(in SignalInfo info, in GuestState interrupted) =>
        Raise(_callbacks.Signal, info, interrupted, frame: Thread.Context.StackPointer);

    // The handler's return has taken the first word off the frame.
    public void ReturnedFromHandler(in SignalInfo info, in GuestState handler) =>
        Raise(_callbacks.SignalReturn, info, handler, frame: handler.Registers.Rsp - sizeof(ulong));

    private void Raise(Action<SignalEvent>? callback, in SignalInfo info, in GuestState from, ulong frame)
    {
        if (callback is not null)
        {
            session.Raise(
                callback,
                new SignalEvent(info, hasHandler: true, Thread, new SavedContext(from)) { FrameAddress = frame });
        }
    }
}

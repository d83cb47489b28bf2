using System.Runtime.InteropServices;
using Bodkin.Host;
using Bodkin.Machine;
using Bodkin.Processes;

namespace Bodkin.Attach;

/// <summary>
/// The engine's end of the <see cref="InjectorSocket"/>. A thread sleeps on it until the injector asks for a detach or
/// ends. That thread is listed among the program's, so that a fork finds it holding no lock.
/// </summary>
internal sealed unsafe class Attachment
{
    private const ulong StackSize = 256 << 10;

    private readonly GuestThread _listener;
    private readonly EngineFile _socket;
    private readonly Action _detach;

    public Attachment(Engine engine, EngineFile socket, Action detach)
    {
        ThreadMemory memory = ThreadMemory.TryCreate(StackSize) ?? throw EngineMemory.Exhausted();
        _listener = new GuestThread(engine, engine.Process, memory, SignalSet.All) { RunsGuestCode = false };
        (_socket, _detach) = (socket, detach);
        engine.Threads.Add(_listener);
        engine.Process.RemoveThread();
        nint handle = GCHandle.ToIntPtr(GCHandle.Alloc(this));
        _ = HostIdentity.TryStartThread(memory.Stack, (delegate* unmanaged<nint, void>)&Listen, handle)
            ? _listener.Started.Wait()
            : throw NoThread();
    }

    public static FailureException NoThread() => new("cannot start a thread for the engine");

    public void NoteFailure() => InjectorSocket.TrySend(_socket.Descriptor, Notice.Failed);

    public void NoteReported() => InjectorSocket.TrySend(_socket.Descriptor, Notice.Reported);

    /// <summary>Completes a detach. It ends the safepoint, so the listener can exit before the socket closes.</summary>
    public void End(GuestThread stopper)
    {
        Sockets.StopReceiving(_socket.Descriptor);
        Safepoint.Resume(stopper);
        while (Kernel.IsOwnThread(_listener.Id))
        {
            Kernel.Yield();
        }

        // After a followed exec the engine is the process's executable, and stays.
        ulong start = Bootstrap.InjectionArguments;
        var own = stopper.Engine.Space.Map.Gaps(AddressRange.At(start, start == 0 ? 0 : EngineMemory.AreaSize));
        InjectorSocket.TrySend<AddressRange>(_socket.Descriptor, Notice.Detached, [.. own]);
    }

    [UnmanagedCallersOnly]
    private static void Listen(nint handle) => ((Attachment)GCHandle.FromIntPtr(handle).Target!).Listen();

    private void Listen()
    {
        Kernel.SetSignalMask(SignalSet.All);
        Kernel.SetThreadName(new OsString("bodkin"));
        _listener.Memory.Attach();
        _listener.Id = Kernel.ThreadId;
        _listener.Started.Open(Result.Success);
        byte nothing;
        do
        {
            _listener.Context.Attention = 0;
        }
        while (SystemCallGate.Call(new Request(SystemCall.Read, (ulong)_socket.Descriptor, (ulong)&nothing, 1)).Error
            is Errno.ERESTARTSYS or Errno.EINTR);

        _detach();
        Engine.Leave(_listener, new Request(SystemCall.Exit));
    }
}

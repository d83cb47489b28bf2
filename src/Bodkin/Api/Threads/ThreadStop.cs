using System.Runtime.InteropServices;
using Bodkin.Processes;

namespace Bodkin;

/// <summary>A thread between two instructions. It goes on from its context when the callback returns.</summary>
public sealed class ThreadStop
{
    private readonly GuestThread _guest;
    private readonly SignalInfo _info;

    internal ThreadStop(GuestThread guest, StopReason reason, SignalInfo info) =>
        (_guest, Reason, _info, Signal) = (guest, reason, info, (int)info.Signal);

    /// <summary>The thread.</summary>
    public ProgramThread Thread => (ProgramThread)_guest.ToolState!;

    /// <summary>Why it has stopped.</summary>
    public StopReason Reason { get; }

    /// <summary>The signal that it gets as it goes on, or zero. This starts as the one that it stopped for.</summary>
    /// <exception cref="ArgumentOutOfRangeException">There is no such signal.</exception>
    public int Signal
    {
        get;
        set => field = value is >= 0 and <= (int)Linux.Signal.Last
            ? value
            : throw new ArgumentOutOfRangeException(nameof(value));
    }

    /// <summary>The <c>siginfo_t</c> of the signal that it stopped for; otherwise zeros.</summary>
    public ReadOnlySpan<byte> SignalInfo => MemoryMarshal.AsBytes(new ReadOnlySpan<SignalInfo>(in _info));

    /// <summary>Whether it stops after each instruction. That holds until it is changed.</summary>
    public bool IsStepping { get => _guest.IsStepped; set => _guest.IsStepped = value; }
}

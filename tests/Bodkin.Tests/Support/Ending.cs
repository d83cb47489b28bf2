namespace Bodkin.Tests.Support;

public enum Signal
{
    None = 0,
    Hangup = 1,
    Interrupt = 2,
    Illegal = 4,
    Trap = 5,
    Abort = 6,
    Bus = 7,
    Arithmetic = 8,
    Kill = 9,
    User1 = 10,
    Segmentation = 11,
    Pipe = 13,
    Terminate = 15,
    FirstRealTime = 34,
}

/// <summary>How a process ended. Unlike a shell's status, it tells death by a signal from exit(128 + signal).</summary>
internal readonly record struct Ending(int Status, Signal Signal)
{
    public static Ending Success => Exit(0);

    public static Ending Exit(int status) => new(status, Signal.None);

    public static Ending Death(Signal signal) => new(0, signal);

    public static Ending FromWaitStatus(int status) => new((status >> 8) & 0xff, (Signal)(status & 0x7f));

    public override string ToString() => Signal == Signal.None ? $"status {Status}" : $"signal {Signal}";
}

namespace Bodkin.Debugger.Protocol;

/// <summary>The protocol has its own numbers for signals, which are the same on every system.</summary>
internal static class GdbSignals
{
    public const int None = 0, Interrupt = 2, Trap = 5;

    private const int Unknown = 143, RealTime32 = 77, RealTime33 = 45, RealTime64 = 78;

    // By Linux's number.
    private static readonly int[] s_numbers =
    [
        None, 1, Interrupt, 3, 4, Trap, 6, 10, 8, 9, 30, 11, 31, 13, 14, 15,
        Unknown, 20, 19, 17, 18, 21, 22, 16, 24, 25, 26, 27, 28, 23, 32, 12,
        RealTime32, .. Enumerable.Range(RealTime33, 31), RealTime64,
    ];

    public static int FromLinux(int signal) => s_numbers[signal];

    public static int? ToLinux(int signal) => Array.IndexOf(s_numbers, signal) is >= 0 and int found ? found : null;
}

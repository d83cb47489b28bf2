using Bodkin.Linux;

namespace Bodkin.Tools.Profilers;

/// <summary>What memory held before the instruction or system call that a thread is in the middle of.</summary>
internal sealed class OldValues
{
    // A system call may be offered far more room than it uses. What it writes beyond this counts as new.
    private const ulong MostRoom = 16 << 20;

    [ThreadStatic]
    private static OldValues? s_own;

    private readonly Dictionary<ulong, byte[]> _room = [];

    public static OldValues Own => s_own ??= new();

    public List<(Access Access, byte[] Old)> Stores { get; } = [];

    /// <summary>A signal can interrupt a repeated instruction, which then goes on. A fault starts one afresh.</summary>
    public static void KeepAcrossSignals(Tool tool)
    {
        Dictionary<ulong, OldValues> interrupted = [];
        tool.OnSignal(signal =>
        {
            interrupted.Remove(signal.FrameAddress);
            if (Own.Stores.Count > 0 && !IsFault(signal))
            {
                interrupted[signal.FrameAddress] = Own;
            }

            s_own = null;
        });
        tool.OnSignalReturn(signal => interrupted.Remove(signal.FrameAddress, out s_own));
    }

    public void Add(Access store) => Stores.Add((store, Read(store.Address, store.Length)));

    /// <summary>Keeps what a system call may overwrite, in the pieces in which it will be asked for.</summary>
    public void AddRoom(SystemCallEvent call)
    {
        foreach ((ulong address, ulong length) in call.Writes)
        {
            for (ulong done = 0; done < Math.Min(length, MostRoom); done += Access.LongestPiece)
            {
                _room[address + done] = Read(address + done, (int)Math.Min(length - done, Access.LongestPiece));
            }
        }
    }

    /// <summary>What a system call has overwritten; empty if that was not kept.</summary>
    public ReadOnlySpan<byte> Find(Access written) =>
        _room.TryGetValue(written.Address, out byte[]? old) && old.Length >= written.Length
            ? old.AsSpan(0, written.Length)
            : [];

    public void Clear()
    {
        Stores.Clear();
        _room.Clear();
    }

    private static bool IsFault(SignalEvent signal) => signal.Code > 0
        && (Signal)signal.Number is Signal.BusError or Signal.ArithmeticError or Signal.SegmentationFault;

    private static byte[] Read(ulong address, int length)
    {
        byte[] bytes = new byte[length];
        return ProgramMemory.Read(address, bytes) is int read && read < length ? bytes[..read] : bytes;
    }
}

using Bodkin.Taint.Storage;

namespace Bodkin.Taint.Kernel;

/// <summary>
/// The memory that one thread's system call may write. It is noted before the call, while the buffers still say how
/// large they are, and cleared after it, when the result says how much was used.
/// </summary>
internal sealed class Outputs(TagStore store)
{
    /// <summary>How far from a pointer a call that is not understood is watched.</summary>
    private const int WatchedBytes = 4096;

    private readonly List<Output> _expected = [];
    private readonly List<(ulong Address, byte[] Before)> _watched = [];

    public void Expect(SystemCallEvent call)
    {
        _expected.Clear();
        _watched.Clear();
        OutputTable.Describe(call, this);
    }

    public void Clear(SystemCallEvent call)
    {
        ControlOutputs.Conclude(call, store, this);
        long result = call.WillRestart ? OutputTable.Interrupted : call.Result;
        foreach (Output output in _expected)
        {
            if (result >= output.LeastResult && !(result > output.MostResult))
            {
                store.Clear(Place.Memory(output.Address, output.LengthAfter(call.Result)));
            }
        }

        foreach ((ulong address, byte[] before) in _watched)
        {
            byte[] after = Read(address, before.Length);
            for (int i = 0; i < after.Length; i++)
            {
                store.Clear(Place.Memory(address + (ulong)i, after[i] == before[i] ? 0UL : 1));
            }
        }

        _expected.Clear();
        _watched.Clear();
    }

    public void Add(Output output)
    {
        if (output.Address != 0)
        {
            _expected.Add(output);
        }
    }

    /// <summary>For a call whose outputs are not known: whatever changes at an address loses its tags.</summary>
    public void Watch(ulong address)
    {
        if (address != 0 && !store.IsClean(Place.Memory(address, WatchedBytes)))
        {
            _watched.Add((address, Read(address, WatchedBytes)));
        }
    }

    private static byte[] Read(ulong address, int length)
    {
        byte[] bytes = new byte[length];
        return bytes[..ProgramMemory.Read(address, bytes)];
    }
}

/// <summary>
/// A buffer that a system call fills, wholly unless <see cref="Unit"/> or <see cref="LengthAt"/> is set.
/// </summary>
internal readonly record struct Output(ulong Address, ulong Capacity)
{
    /// <summary>With a lower result nothing is written.</summary>
    public long LeastResult { get; init; }

    /// <summary>Nor with a higher one.</summary>
    public long? MostResult { get; init; }

    /// <summary>If not zero, the result counts units of this many bytes.</summary>
    public uint Unit { get; init; }

    /// <summary>If not zero, the kernel stores there how many bytes it had to give.</summary>
    public ulong LengthAt { get; init; }

    /// <summary>The bytes that go to earlier buffers first.</summary>
    public ulong Skipped { get; init; }

    public ulong LengthAfter(long result)
    {
        ulong total = LengthAt != 0 ? OutputTable.Read<uint>(LengthAt) : Unit != 0 ? (ulong)result * Unit : Capacity;
        return Math.Min(Capacity, total - Math.Min(total, Skipped));
    }
}

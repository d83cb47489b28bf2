using Bodkin.Machine;

namespace Bodkin.Cache;

/// <summary>
/// The translations that all threads share. A flush starts a new <see cref="Generation"/>, and the old one is freed
/// once no thread is in it. Everything but <see cref="Resume"/> needs the engine's lock.
/// </summary>
/// <param name="capacity">How many bytes of translated code cause a flush.</param>
/// <param name="isInUse">Whether any thread may be in the generation with a given number.</param>
internal sealed class CodeCache(ulong capacity, Func<int, bool> isInUse) : IDisposable
{
    private readonly List<Generation> _retired = [];
    private volatile Generation _current = new(1, capacity, avoid: default, pairsCalls: false);
    private ulong _retiredBytes;

    public Generation Current => _current;

    /// <summary>Whether later generations pair calls with returns, through the <see cref="ReturnTable"/>.</summary>
    public bool PairsCalls { get; set; }

    public int Flushes => _current.Number - 1;

    /// <summary>The bytes that have been emitted, in all generations.</summary>
    public ulong BytesEmitted => _retiredBytes + _current.Used;

    /// <summary>
    /// Makes a thread enter the cache at the translation of its next address, or come back with a miss.
    /// </summary>
    public void Resume(ref ThreadContext thread)
    {
        Generation generation;
        do
        {
            // Once the thread's number is visible the generation cannot be freed, but a flush may have come first.
            generation = _current;
            Interlocked.Exchange(ref thread.Generation, generation.Number);
        }
        while (generation != _current);

        generation.Admit(ref thread);
        generation.Table.Resume(ref thread);
    }

    /// <summary>The translation of a guest address, or zero.</summary>
    public ulong Find(ulong guest) => _current.FindZone(guest)?.Links.Find(guest) ?? 0;

    /// <summary>The zone for a guest address, with room for so many bytes of code. This may flush the cache.</summary>
    public Zone MakeRoom(ulong guest, int bytes, int sideItems = 0)
    {
        Reclaim();
        Zone? zone = _current.FindZone(guest);
        if (zone?.HasRoomFor(bytes) == false || _current.Used > capacity)
        {
            Flush();
            zone = null;
        }

        zone ??= _current.AddZone(guest);
        zone.Memory.PrepareForTrace(sideItems);
        return zone;
    }

    public void Invalidate(AddressRange guest) => _current.Invalidate(guest);

    /// <summary>Maps an address in the cache back to the guest. Null if it is not in the cache.</summary>
    public PcMapping? Locate(ulong host)
    {
        PcMapping? point = _current.Locate(host);
        for (int i = 0; point is null && i < _retired.Count; i++)
        {
            point = _retired[i].Locate(host);
        }

        return point;
    }

    /// <summary>Moves the cache out of a range that the program wants. False while a thread is still there.</summary>
    public bool TryVacate(AddressRange range)
    {
        if (_current.Occupies(range))
        {
            Flush(avoid: range);
        }

        Reclaim();
        return !_retired.Exists(generation => generation.Occupies(range));
    }

    public void Dispose()
    {
        _current.Dispose();
        _retired.ForEach(generation => generation.Dispose());
    }

    /// <summary>
    /// Drops all translations. Each thread leaves the old ones at the end of the trace that it is in.
    /// </summary>
    public void Flush(AddressRange avoid = default)
    {
        Generation old = _current;
        _current = new Generation(old.Number + 1, capacity, avoid, PairsCalls);
        Interlocked.MemoryBarrier();
        _retiredBytes += old.Used;
        _retired.Add(old);
        if (isInUse(old.Number))
        {
            old.Evict();
        }

        Reclaim();
    }

    private void Reclaim()
    {
        for (int i = _retired.Count - 1; i >= 0; i--)
        {
            if (!isInUse(_retired[i].Number))
            {
                _retired[i].Dispose();
                _retired.RemoveAt(i);
            }
        }
    }
}

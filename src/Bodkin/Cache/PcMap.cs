using System.Runtime.InteropServices;
using Bodkin.Host;
using Bodkin.Machine;

namespace Bodkin.Cache;

/// <summary>What the code of a PC map entry does, as far as a signal needs to know.</summary>
[Flags]
internal enum CodeKind : ushort
{
    /// <summary>All of it stands for one guest instruction.</summary>
    Rewritten = 0,

    /// <summary>Guest instructions at their own lengths, so each address maps to its own guest address.</summary>
    Copied = 1,

    /// <summary>The tool's code.</summary>
    Analysis = 2,

    /// <summary>The comparison of a block with the guest's bytes.</summary>
    Check = 4,

    /// <summary>The thread may stop for a signal at the first instruction.</summary>
    StopsAtStart = 8,

    /// <summary>The thread may stop for a signal at any instruction.</summary>
    StopsAnywhere = 16,

    /// <summary>
    /// One instruction that cannot be single-stepped. The thread stops at it, after the tool's calls.
    /// </summary>
    Unsteppable = 32,

    /// <summary>A segment's base, which <c>r11</c> holds, has been added to <c>rsi</c>.</summary>
    BiasedSource = 64,

    /// <summary>Adds one record to a trace buffer, and faults if that is full.</summary>
    Record = 128,

    /// <summary>The guest's status flags are in their spill slot.</summary>
    FlagsAreSpilled = 256,

    /// <summary>Reads guest memory for an argument. After a fault the instruction runs without its calls.</summary>
    ReadsArgument = 512,
}

/// <summary>A place in translated code, told in the guest's terms.</summary>
/// <param name="Guest">The address of the guest instruction that runs next, or is under way.</param>
/// <param name="Kind">What the code there does.</param>
/// <param name="Spilled">The registers whose guest values are in their spill slots if the code there faults.</param>
/// <param name="CanStop">
/// Whether the registers are all the guest's, and the tool has seen nothing that is yet to run.
/// </param>
internal readonly record struct PcMapping(ulong Guest, CodeKind Kind, RegisterSet Spilled, bool CanStop);

/// <summary>
/// Leads from an address in a zone's translated code back to the guest. It only grows, in address order.
/// </summary>
internal sealed class PcMap(ulong hostBase, ulong guestBase, int capacity) : IDisposable
{
    private readonly NativeList<Entry> _entries = new(capacity);

    public int Room => _entries.Room;

    /// <summary>Describes the code from <paramref name="host"/> up to the next entry.</summary>
    public void Add(ulong host, ulong guest, CodeKind kind, RegisterSet spilled = default)
    {
        var entry = new Entry((uint)(host - hostBase), (uint)(guest - guestBase), kind, (ushort)spilled.Bits);
        Entry last = _entries.Items is [.., Entry previous] ? previous : default;
        if (_entries.Count > 0 && last.Host == entry.Host)
        {
            // The last entry covers no code and is replaced, but its stopping point still holds.
            CodeKind stops = last.Guest == entry.Guest ? last.Kind & CodeKind.StopsAtStart : default;
            _entries.Items[^1] = entry with { Kind = kind | stops };
        }
        else if (!entry.Continues(last))
        {
            _entries.Add(entry);
        }
    }

    public PcMapping Find(ulong host)
    {
        uint offset = (uint)(host - hostBase);
        Span<Entry> entries = _entries.Items;
        (int low, int high) = (0, entries.Length);
        while (low < high)
        {
            int middle = (low + high) / 2;
            (low, high) = entries[middle].Host > offset ? (low, middle) : (middle + 1, high);
        }

        if (low == 0)
        {
            return default;
        }

        (uint start, uint guest, CodeKind kind, ushort spilled) = entries[low - 1];
        bool canStop = kind.HasFlag(CodeKind.StopsAnywhere)
            || (offset == start && kind.HasFlag(CodeKind.StopsAtStart));
        ulong address = guestBase + guest + (kind.HasFlag(CodeKind.Copied) ? offset - start : 0);
        return new PcMapping(address, kind, new RegisterSet(spilled), canStop);
    }

    public void Dispose() => _entries.Dispose();

    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct Entry(uint Host, uint Guest, CodeKind Kind, ushort Spilled)
    {
        public bool Continues(Entry last) =>
            Kind == (last.Kind & ~CodeKind.StopsAtStart) && Spilled == last.Spilled
            && (Kind.HasFlag(CodeKind.Copied)
                ? Host - last.Host == Guest - last.Guest
                : Kind.HasFlag(CodeKind.Analysis) && Guest == last.Guest);
    }
}

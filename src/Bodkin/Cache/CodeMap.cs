using System.Runtime.InteropServices;
using Bodkin.Host;
using Bodkin.Machine;

namespace Bodkin.Cache;

/// <summary>What a stretch of translated code does, as far as a signal needs to know.</summary>
[Flags]
internal enum StretchKind : ushort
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
    /// One instruction that must not run under the trap flag. The thread stops at it, the tool's calls half made.
    /// </summary>
    Unsteppable = 32,

    /// <summary>A segment's base, which <c>r11</c> holds, has been added to <c>rsi</c>.</summary>
    BiasedSource = 64,

    /// <summary>Adds one record to a trace buffer, and faults if that is full.</summary>
    Record = 128,

    /// <summary>The guest's status flags are in their spill slot.</summary>
    BorrowsFlags = 256,

    /// <summary>Reads memory for the calls before an instruction. At a fault, that runs without them.</summary>
    Peek = 512,
}

/// <summary>A place in translated code, told in the guest's terms.</summary>
/// <param name="Guest">The address of the guest instruction that runs next, or is under way.</param>
/// <param name="Kind">What the code there does.</param>
/// <param name="Borrowed">The registers whose guest values are in their spill slots if the code there faults.</param>
/// <param name="CanStop">
/// Whether the registers are all the guest's, and the tool has seen nothing that is yet to run.
/// </param>
internal readonly record struct CodePoint(ulong Guest, StretchKind Kind, RegisterSet Borrowed, bool CanStop);

/// <summary>
/// Leads from an address in a zone's translated code back to the guest. It only grows, in address order.
/// </summary>
internal sealed class CodeMap(ulong hostBase, ulong guestBase, int capacity) : IDisposable
{
    private readonly NativeList<Stretch> _stretches = new(capacity);

    public int Room => _stretches.Room;

    /// <summary>Describes the code from <paramref name="host"/> up to the next mark.</summary>
    public void Mark(ulong host, ulong guest, StretchKind kind, RegisterSet borrowed = default)
    {
        var stretch = new Stretch((uint)(host - hostBase), (uint)(guest - guestBase), kind, borrowed);
        Stretch last = _stretches.Items is [.., Stretch previous] ? previous : default;
        if (_stretches.Count > 0 && last.Host == stretch.Host)
        {
            // No code came after the last mark, but a thread could stop there.
            StretchKind stops = last.Guest == stretch.Guest ? last.Kind & StretchKind.StopsAtStart : default;
            _stretches.Items[^1] = stretch with { Kind = kind | stops };
        }
        else if (!stretch.Continues(last))
        {
            _stretches.Add(stretch);
        }
    }

    public CodePoint Find(ulong host)
    {
        uint offset = (uint)(host - hostBase);
        Span<Stretch> stretches = _stretches.Items;
        (int low, int high) = (0, stretches.Length);
        while (low < high)
        {
            int middle = (low + high) / 2;
            (low, high) = stretches[middle].Host > offset ? (low, middle) : (middle + 1, high);
        }

        if (low == 0)
        {
            return default;
        }

        (uint start, uint guest, StretchKind kind, RegisterSet borrowed) = stretches[low - 1];
        bool canStop = kind.HasFlag(StretchKind.StopsAnywhere)
            || (offset == start && kind.HasFlag(StretchKind.StopsAtStart));
        ulong address = guestBase + guest + (kind.HasFlag(StretchKind.Copied) ? offset - start : 0);
        return new CodePoint(address, kind, borrowed, canStop);
    }

    public void Dispose() => _stretches.Dispose();

    [StructLayout(LayoutKind.Sequential)]
    private readonly record struct Stretch(uint Host, uint Guest, StretchKind Kind, RegisterSet Borrowed)
    {
        public bool Continues(Stretch last) =>
            Kind == (last.Kind & ~StretchKind.StopsAtStart) && Borrowed == last.Borrowed
            && (Kind.HasFlag(StretchKind.Copied)
                ? Host - last.Host == Guest - last.Guest
                : Kind.HasFlag(StretchKind.Analysis) && Guest == last.Guest);
    }
}

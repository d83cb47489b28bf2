using System.Runtime.InteropServices;
using Bodkin.Machine;

namespace Bodkin.Cache;

/// <summary>
/// Lays out a zone's memory. Traces follow one another from the bottom up. Exit stubs and constants are kept out of
/// their way in pages of their own, taken from the same run of addresses so that huge pages cover all three.
/// </summary>
internal sealed class ZoneMemory : IDisposable
{
    /// <summary>More than the exit stubs and constants of one trace can need.</summary>
    public const int SideRoom = 2 * (SideBlockSize + (int)Page.Size);

    private const int SideBlockSize = 8 << 10;
    private const ulong SideRoomPerTrace = 512;

    private readonly Emitter _stubs = new(default);
    private readonly Emitter _literals = new(default);
    private readonly ulong _unlinkedExit;
    private Dictionary<ulong, ulong>? _callTargets;

    public ZoneMemory(AddressRange range, ulong guestAddress)
    {
        Range = range;
        Code = new Emitter(range);
        Kernel.UseHugePages(range);

        _unlinkedExit = Code.Position;
        Code.Emit(Snippets.SetRipHigh, (int)(guestAddress >> 32));
        Code.Exit(ExitReason.Unlinked);

        CheckFailed = Code.Position;
        Code.EmitRelative(Snippets.JumpToLiteral, Code.Position + (ulong)Snippets.JumpToLiteral.Length);
        Code.Literal(CacheGates.CheckFailed);
    }

    public static int ExitStubSize => Snippets.SetRipLow.Length + Snippets.Jump.Length;

    public AddressRange Range { get; }

    public Emitter Code { get; }

    /// <summary>A jump to <see cref="CacheGates.CheckFailed"/> that the zone's code can reach.</summary>
    public ulong CheckFailed { get; }

    public ulong Used => Code.Position - Range.Start;

    /// <summary>
    /// Maps memory that starts a little before a huge page, and from which a 32-bit displacement reaches an address.
    /// </summary>
    /// <returns>Memory anywhere, if there is no room near; an empty range, if there is none at all.</returns>
    public static AddressRange MapNear(ulong address, ulong size, AddressRange avoid)
    {
        // Try below first, and far away: the break grows upwards, and each new library goes just below the last.
        const long Step = 64 << 20;
        const int Steps = 16;
        for (int attempt = 0; attempt < 2 * Steps; attempt++)
        {
            long distance = attempt < Steps ? -(Steps - attempt) * Step : ((2 * Steps) - attempt) * Step;
            ulong boundary = (address + (ulong)distance) & ~(Page.HugeSize - 1);
            var range = AddressRange.At(boundary - Host.EngineMemory.SmallPagesFirst, size);
            if (range.Start >= Step && range.End < Page.UserLimit && !range.Overlaps(avoid)
                && !Kernel.Map(range.Start, size, Protection.All, MapOptions.Lazy | MapOptions.FixedNoReplace).Failed)
            {
                return range;
            }
        }

        return Host.EngineMemory.TryMap(size, Protection.All, out AddressRange far) ? far : default;
    }

    public ulong Address(uint offset) => Range.Start + offset;

    public uint Offset(ulong address) => (uint)(address - Range.Start);

    /// <summary>Makes sure, between two traces, that the next has room for its stubs and constants.</summary>
    public void PrepareForTrace(int extraItems)
    {
        Refill(_stubs, SideRoomPerTrace + (ulong)(extraItems * ExitStubSize));
        Refill(_literals, SideRoomPerTrace + (ulong)(extraItems * sizeof(ulong)));
    }

    public ulong Literal(ulong value) => _literals.Literal(value);

    public void Push(ulong value)
    {
        if ((long)value == (int)value)
        {
            Code.Emit(Snippets.PushImmediate, (int)value);
        }
        else
        {
            Code.EmitRelative(Snippets.PushLiteral, Literal(value));
        }
    }

    /// <summary>Emits a call of code at any distance. Many calls share the constant for it.</summary>
    public void Call(ulong target)
    {
        ref ulong literal = ref CollectionsMarshal.GetValueRefOrAddDefault(_callTargets ??= [], target, out _);
        Code.EmitRelative(Snippets.CallLiteral, literal != 0 ? literal : literal = Literal(target));
    }

    public ulong EmitExitStub(ulong guest)
    {
        ulong stub = _stubs.Position;
        _stubs.Emit(Snippets.SetRipLow, (int)guest);
        _stubs.EmitRelative(Snippets.Jump, _unlinkedExit);
        return stub;
    }

    public void Dispose() => Kernel.Unmap(Range);

    private void Refill(Emitter side, ulong needed)
    {
        if (side.Room < needed)
        {
            const int CacheLine = 64;
            Code.Align(CacheLine);
            side.MoveTo(Code.Reserve((int)Math.Max(SideBlockSize, needed)));
        }
    }
}

using Bodkin.Machine;
using Bodkin.Memory;
using Bodkin.Processes;

namespace Bodkin.SystemCalls;

/// <summary>
/// The system calls that change mappings. Each is made under the engine's lock, together with the change to the map
/// and to the translations, and none can touch the engine's memory.
/// </summary>
internal sealed unsafe class MemoryCalls(AddressSpace space, IToolEvents tool, CodeFiles files, ulong breakStart)
{
    private readonly MappingPolicy _policy = new(space);
    private readonly Dictionary<ulong, ulong> _segmentSizes = [];
    private readonly ulong _breakStart = breakStart;
    private readonly Lock _breakLock = new();
    private ulong _break = breakStart;
    private MapOptions _forNewMappings;

    // A program that was running before the engine came may have any personality.
    private bool _mayHavePersonality = breakStart == 0;

    private MemoryMap Map => space.Map;

    public Result Mmap(GuestThread thread, Request request)
    {
        var options = (MapOptions)request.D;
        Protection protection = Granted((Protection)request.C);
        ulong size = options.HasFlag(MapOptions.HugePages)
            ? (request.B + Page.HugeSize - 1) & ~(Page.HugeSize - 1)
            : request.B;
        AddressRange wanted = AddressRange.At(request.A, size).WholePages;
        bool replaces = options.HasFlag(MapOptions.Fixed) && !options.HasFlag(MapOptions.FixedNoReplace);
        if (replaces || options.HasFlag(MapOptions.FixedNoReplace))
        {
            _policy.Vacate(thread, wanted);
        }

        lock (space.Lock)
        {
            var region = new Region(
                default, protection, options.HasFlag(MapOptions.Shared) ? RegionKind.Shared : RegionKind.Private);
            if (!_policy.Allows(thread, wanted.Size, region.IsData, replaces ? wanted : default)
                || (replaces && _policy.HitsEngine(wanted)))
            {
                return Errno.ENOMEM;
            }

            bool replacesCode = replaces && space.Watch.Discard(wanted);
            Result result = Pass(request with { C = Readable(request.C), D = request.D | (ulong)_forNewMappings });
            if (!result.Failed)
            {
                if (replacesCode)
                {
                    tool.Unmapping(wanted);
                }

                region = region with { Range = AddressRange.At(result.Address, size).WholePages };
                Map.Add(options.HasFlag(MapOptions.Anonymous) ? region : files.Describe(region, (int)request.E));
                if (((Protection)request.C).HasFlag(Protection.Execute) && !options.HasFlag(MapOptions.Anonymous))
                {
                    tool.CodeMapped((int)request.E, result.Address, request.F);
                }
            }

            return result;
        }
    }

    public Result Munmap(Request request)
    {
        AddressRange range = AddressRange.At(request.A, request.B).WholePages;
        if (!Page.IsAligned(request.A) || request.B == 0 || range.End > Page.UserLimit)
        {
            return Errno.EINVAL;
        }

        lock (space.Lock)
        {
            if (space.Watch.Discard(range))
            {
                tool.Unmapping(range);
            }

            while (Map.Overlapping(range) is [Region first, ..])
            {
                // Adjacent regions are unmapped in one call, so that a refusal by the kernel changes nothing.
                AddressRange rest = range with { Start = Math.Max(range.Start, first.Range.Start) };
                AddressRange run = rest with { End = Map.FirstGap(rest).Start };
                if (Kernel.Unmap(run) is { Failed: true } refused)
                {
                    return refused;
                }

                Map.Remove(run);
            }

            return Result.Success;
        }
    }

    public Result Mprotect(GuestThread thread, Request request)
    {
        Protection protection = Granted((Protection)request.C);
        AddressRange range = AddressRange.At(request.A, request.B).WholePages;
        lock (space.Lock)
        {
            Region first = Map.Find(range.Start);
            if (((Protection)request.C).HasFlag(Protection.GrowsDown) && !first.Range.IsEmpty)
            {
                range = range with { Start = first.Range.Start };
            }

            // The kernel changes all up to the first hole, and then fails. To the program the engine's memory is a
            // hole.
            AddressRange mapped = range with { End = Map.FirstGap(range).Start };
            bool hasHole = mapped != range && Page.IsAligned(request.A) && request.A + request.B > request.A;
            if (!first.IsData && (first with { Protection = protection }).IsData
                && !_policy.Allows(thread, mapped.Size, true, mapped))
            {
                return Errno.ENOMEM;
            }

            space.Watch.Reprotect(mapped, protection);
            Result result =
                Pass(request with { B = hasHole ? mapped.End - request.A : request.B, C = Readable(request.C) });
            if (!result.Failed)
            {
                Map.Change(mapped, region => region with { Protection = protection });
            }

            return hasHole && !result.Failed ? Errno.ENOMEM : result;
        }
    }

    public Result Mremap(GuestThread thread, Request request)
    {
        var options = (RemapOptions)request.D;
        AddressRange old = AddressRange.At(request.A, request.B).WholePages;
        AddressRange replaced = options.HasFlag(RemapOptions.Fixed)
            ? AddressRange.At(request.E, request.C).WholePages
            : default;
        _policy.Vacate(thread, replaced);
        lock (space.Lock)
        {
            Region region = Map.Find(old.Start);

            // The call may span several mappings, and would take the engine's along from between them.
            if (Page.IsAligned(request.A) && (region.Range.IsEmpty || _policy.HitsEngine(old)))
            {
                return Errno.EFAULT;
            }

            bool keepsOld = options.HasFlag(RemapOptions.KeepOld);
            if (!_policy.Allows(thread, request.C, region.IsData, keepsOld ? default : old)
                || _policy.HitsEngine(replaced))
            {
                return Errno.ENOMEM;
            }

            space.Watch.Discard(old);
            space.Watch.Discard(replaced);
            Result result = Pass(request);
            if (!result.Failed)
            {
                Map.Move(old, AddressRange.At(result.Address, request.C).WholePages, keepsOld);
            }

            return result;
        }
    }

    public Result Madvise(GuestThread thread, Request request)
    {
        AddressRange range = AddressRange.At(request.A, request.B).WholePages;
        Result result = AdviseOwn(thread, request, range);
        var advice = (MemoryAdvice)request.C;
        lock (space.Lock)
        {
            switch (advice)
            {
                case MemoryAdvice.DontNeed or MemoryAdvice.Free or MemoryAdvice.DontNeedLocked:
                    space.Watch.Discard(range);
                    Map.Wipe(result.Failed || advice == MemoryAdvice.Free ? default : range);
                    break;
                case MemoryAdvice.InstallGuard when !result.Failed:
                    space.Watch.Discard(range);
                    Map.Wipe(range);
                    Map.Change(range, region => region with { IsGuard = true });
                    break;
                case MemoryAdvice.RemoveGuard when !result.Failed:
                    Map.Change(range, region => region with { IsGuard = false });
                    break;
                case MemoryAdvice.DontFork or MemoryAdvice.DoFork when !result.Failed:
                    Map.Change(range, region => region with { IsDroppedByFork = advice == MemoryAdvice.DontFork });
                    break;
                case MemoryAdvice.WipeOnFork or MemoryAdvice.KeepOnFork when !result.Failed:
                    Map.Change(range, region => region with { IsWipedByFork = advice == MemoryAdvice.WipeOnFork });
                    break;
            }
        }

        return result;
    }

    public Result Mseal(Request request)
    {
        AddressRange range = AddressRange.At(request.A, request.B).WholePages;
        lock (space.Lock)
        {
            // A page that the engine has write-protected could never be made writable again.
            space.Watch.Release(range);
            return Page.IsAligned(request.A) && _policy.HitsEngine(range) ? Errno.ENOMEM : Pass(request);
        }
    }

    public Result RegisterUserFaults(GuestThread thread, Request request)
    {
        // The request starts with the range's address and its size.
        if (GuestMemory.TryRead(request.C, out IoVector range))
        {
            lock (space.Lock)
            {
                space.Watch.NoteUserFaults(AddressRange.At(range.Address, range.Size).WholePages);
            }
        }

        return KernelCalls.Pass(thread, request);
    }

    public Result Personality(Request request)
    {
        _mayHavePersonality = true;
        return Pass(request);
    }

    /// <summary>
    /// Emulates the break with an ordinary mapping, since not every kernel lets its own break be relocated.
    /// </summary>
    public Result Brk(GuestThread thread, Request request)
    {
        using Lock.Scope held = _breakLock.EnterScope();
        ulong wanted = request.A;
        if (wanted >= _breakStart && wanted < Page.UserLimit)
        {
            (ulong end, ulong newEnd) = (Page.Ceiling(_break), Page.Ceiling(wanted));
            const MapOptions Options = MapOptions.Private | MapOptions.Anonymous | MapOptions.FixedNoReplace;
            Result result = newEnd > end
                ? Mmap(
                    thread,
                    new Request(SystemCall.Mmap, end, newEnd - end, (ulong)Protection.ReadWrite, (ulong)Options))
                : newEnd < end ? Munmap(new Request(SystemCall.Munmap, newEnd, end - newEnd))
                : Result.Success;
            _break = result.Failed ? _break : wanted;
        }

        return new Result((long)_break);
    }

    public Result Shmat(Request request)
    {
        const ulong ReadOnly = 0x1000, Executable = 0x8000;
        const int GetStatus = 2;
        lock (space.Lock)
        {
            SegmentStatus status = default;
            Kernel.Call(SystemCall.Shmctl, request.A, GetStatus, &status);
            Result result = Pass(request);
            if (!result.Failed)
            {
                Protection protection = ((request.C & ReadOnly) != 0 ? Protection.Read : Protection.ReadWrite)
                    | ((request.C & Executable) != 0 ? Protection.Execute : 0);
                AddressRange range = AddressRange.At(result.Address, status.Size).WholePages;
                space.Cache.Invalidate(range);
                Map.Add(new Region(range, Granted(protection), RegionKind.Shared));
                _segmentSizes[range.Start] = range.Size;
            }

            return result;
        }
    }

    public Result Shmdt(Request request)
    {
        lock (space.Lock)
        {
            Result result = Pass(request);
            if (!result.Failed && _segmentSizes.Remove(request.A, out ulong size))
            {
                space.Watch.Discard(AddressRange.At(request.A, size));
                Map.Remove(AddressRange.At(request.A, size));
            }

            return result;
        }
    }

    /// <summary>Locks the program's memory alone: the engine's reserves are far beyond any limit on locking.</summary>
    public Result Mlockall(Request request)
    {
        const ulong Current = 1, Future = 2, OnFault = 4;
        if ((request.A & ~(Current | Future | OnFault)) != 0 || (request.A & (Current | Future)) == 0)
        {
            return Errno.EINVAL;
        }

        lock (space.Lock)
        {
            foreach (Region region in (request.A & Current) != 0 ? Map.All : [])
            {
                bool isLazy = (request.A & OnFault) != 0 || region.Protection == Protection.None;
                if (region.Kind != RegionKind.Stack
                    && Kernel.Call(SystemCall.Mlock2, region.Range.Start, region.Range.Size, isLazy ? 1 : 0)
                        is { Failed: true } refused)
                {
                    return refused;
                }
            }

            _forNewMappings = (request.A & (Future | OnFault)) == Future ? MapOptions.Locked : default;
            return Result.Success;
        }
    }

    public void StopLocking() => _forNewMappings = default;

    private Protection Granted(Protection asked) =>
        _mayHavePersonality && asked.HasFlag(Protection.Read)
        && Kernel.Personality.HasFlag(PersonalityOptions.ReadImpliesExecute)
            ? (asked & Protection.All) | Protection.Execute
            : asked & Protection.All;

    // The kernel advises all that is mapped in a range, and then reports any hole.
    private Result AdviseOwn(GuestThread thread, Request request, AddressRange range)
    {
        List<AddressRange> parts = [];
        lock (space.Lock)
        {
            bool isValid = Page.IsAligned(request.A) && request.A + request.B >= request.A;
            foreach (Region region in isValid && !Map.FirstGap(range).IsEmpty ? Map.Overlapping(range) : [])
            {
                parts.Add(region.Range.Intersect(range));
            }

            if (parts.Count == 0 && isValid && !Map.FirstGap(range).IsEmpty)
            {
                return Errno.ENOMEM;
            }
        }

        parts.ForEach(part => KernelCalls.Pass(thread, request with { A = part.Start, B = part.Size }));
        return parts.Count > 0 ? Errno.ENOMEM : KernelCalls.Pass(thread, request);
    }

    private static Result Pass(Request r) => Kernel.Call(r.Call, r.A, r.B, r.C, r.D, r.E, r.F);

    // The translator has to read code, and protection keys would keep it from memory that is only executable.
    private static ulong Readable(ulong protection) =>
        ((Protection)protection & Protection.All) == Protection.Execute
            ? protection | (ulong)Protection.Read
            : protection;
}

using System.Runtime.InteropServices;
using Bodkin.Debugger.Target;
using Bodkin.Linux;

namespace Bodkin.Debugger.Shell;

/// <summary>Instruments code to find out when the conditions of some points on addresses are met.</summary>
internal sealed class Conditions
{
    private readonly Action<Point, Context, ulong> _met;
    private readonly AccessFilter _loads;
    private readonly AccessFilter _stores;
    private readonly AccessFilter _storedValues;
    private readonly PerThread<Store> _lastStore;
    private Point[] _points = [];

    /// <param name="tool">The tool.</param>
    /// <param name="stacks">Makes the filters.</param>
    /// <param name="met">Gets a point, the thread's context, and the address of the instruction.</param>
    public Conditions(Tool tool, StackGuard stacks, Action<Point, Context, ulong> met)
    {
        (_met, _lastStore) = (met, tool.PerThread<Store>());
        _loads = stacks.AddFilter(
            isForStores: false, (at, access) => Examine(Trigger.Load, at, access, at.InstructionPointer));
        _stores = stacks.AddFilter(
            isForStores: true, (at, access) => Examine(Trigger.Store, at, access, at.InstructionPointer));
        _storedValues = stacks.AddFilter(isForStores: true, NoteStore);
    }

    public void Watch(Point[] points)
    {
        _points = points;
        _loads.Watch(RangesFor(Trigger.Load));
        _stores.Watch(RangesFor(Trigger.Store));
        _storedValues.Watch(RangesFor(Trigger.StoredValue));

        IEnumerable<AddressRange> RangesFor(Trigger trigger) =>
            points.Where(point => point.Trigger == trigger).SelectMany(point => point.Location.Ranges);
    }

    /// <summary>Returns whether a condition may be met before the instruction.</summary>
    public bool InstrumentBefore(Instruction instruction, int order)
    {
        bool isWatched = _loads.Instrument(instruction, order) | _stores.Instrument(instruction, order);
        CallSite site = instruction.Before.WithOrder(order);
        foreach (Point point in _points)
        {
            foreach (ulong address in point.Location.Addresses)
            {
                CallSite? when = point.Trigger switch
                {
                    Trigger.Instruction when address == instruction.Address => point.Value is Value wanted
                        ? site.If(AreEqual, Arg.Register(point.Register), wanted.Bits)
                        : site,
                    Trigger.Jump when instruction.IsIndirect => site.If(AreEqual, instruction.BranchTarget, address),
                    Trigger.Jump when instruction.IsDirect && instruction.DirectTarget == address =>
                        site.If(IsTrue, instruction.BranchTaken),
                    _ => null,
                };
                when?.Call(OnMet, Arg.Context, point.Id);
                isWatched |= when is not null;
            }
        }

        return isWatched;
    }

    /// <summary>Returns the site after the instruction, if a condition may be met there.</summary>
    public CallSite? InstrumentAfter(Instruction instruction, int orderBefore, int order)
    {
        if (!(instruction.HasFallThrough || instruction.IsControlFlow)
            || !_storedValues.Instrument(instruction, orderBefore))
        {
            return null;
        }

        CallSite site = (instruction.HasFallThrough ? instruction.After : instruction.TakenBranch).WithOrder(order);
        site.If(IsNoted, _lastStore).Call(ExamineStore, Arg.Context, Arg.InstructionPointer);
        return site;
    }

    private static bool AreEqual(ulong one, ulong other) => one == other;

    private static bool IsTrue(bool condition) => condition;

    private static bool IsNoted(ref Store store) => store.Instruction != 0;

    private static ulong? Read(ulong address, int size)
    {
        ulong word = 0;
        return ProgramMemory.Read(address, MemoryMarshal.AsBytes(new Span<ulong>(ref word))[..size]) == size
            ? word
            : null;
    }

    private void OnMet(Context context, int id)
    {
        foreach (Point point in _points)
        {
            if (point.Id == id)
            {
                _met(point, context, context.InstructionPointer);
            }
        }
    }

    private void NoteStore(Context context, AddressRange access)
    {
        // The elements of a masked store or a scatter come one by one.
        ref Store last = ref _lastStore[context.Thread];
        last.Access = last.Instruction == context.InstructionPointer ? last.Access.Join(access) : access;
        last.Instruction = context.InstructionPointer;
    }

    private void ExamineStore(Context context, ulong instruction)
    {
        // The store that was noted may be that of an earlier instruction, which faulted.
        ref Store last = ref _lastStore[context.Thread];
        (bool isThis, last.Instruction) = (last.Instruction == instruction, 0);
        Examine(Trigger.StoredValue, context, isThis ? last.Access : default, instruction);
    }

    private void Examine(Trigger trigger, Context context, AddressRange access, ulong instruction)
    {
        foreach (Point point in _points)
        {
            foreach (AddressRange range in point.Trigger == trigger ? point.Location.Ranges : [])
            {
                if (range.Overlaps(access)
                    && point.Value?.IsTouched(range, point.Location.Size is not null, access, Read) != false)
                {
                    _met(point, context, instruction);
                }
            }
        }
    }

    private struct Store
    {
        public ulong Instruction;
        public AddressRange Access;
    }
}

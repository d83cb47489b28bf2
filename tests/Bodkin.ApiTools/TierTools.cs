using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace Bodkin.ApiTools;

/// <summary>Counts instructions in many ways, each fit for a certain tier, while the collector moves objects.</summary>
internal static unsafe class TierTools
{
    private static long s_number;
    private static long* s_pointer;
    private static long[] s_array = [0];
    private static GCHandle<StrongBox<long>> s_handle;
    private static Holder s_holder;
    private static StrongBox<long> s_object = new();

    [ThreadStatic]
    private static long s_threadStatic;

    public static void Tiers(Tool tool)
    {
        var own = tool.PerThread<Counts>();
        var captured = new StrongBox<long>();
        var handle = new GCHandle<StrongBox<long>>(new());
        var memory = (long*)NativeMemory.AllocZeroed(3, sizeof(long));
        s_pointer = memory;
        tool.OnThreadStart(thread => own[thread].Pointer = memory + 1);
        tool.OnBlock(block =>
        {
            (CallSite site, int count) = (block.Before, block.InstructionCount);
            site.Call(Straight, own, count);
            site.Call((ref Counts counts, int n) => { counts.Lambda += n; }, own, count);
            site.Call(StaticNumber, count);
            site.Call(StaticPointer, count);
            site.Call(OwnPointer, own, count);
            site.Call(ConstantPointer, memory + 2, count);
            site.Call(Looping, own, count);
            site.Call(Floating, own, count);
            site.Call(StaticObject, count);
            site.Call(StaticArray, count);
            site.Call(ThreadStatic, count);
            site.Call(Closure, count);
            site.Call(Handle, GCHandle<StrongBox<long>>.ToIntPtr(handle), count);
            site.Call(Collect);
        });
        tool.OnExit(_ =>
        {
            Counts counts = own.Values.Single();
            tool.Say(counts.Straight, counts.Lambda, s_number, memory[0], memory[1], memory[2], counts.Looping);
            tool.Say(counts.Floating, s_object.Value, s_array[0], s_threadStatic, captured.Value, handle.Target.Value);
        });

        void Closure(int count) => captured.Value += count;
    }

    /// <summary>Each routine reaches an object in a way that its machine code hardly shows.</summary>
    public static void Disguises(Tool tool)
    {
        var own = tool.PerThread<GCHandle<StrongBox<long>>>();
        var counter = new Counter();
        s_handle = new(new());
        s_holder = new(new());
        tool.OnThreadStart(thread => own[thread] = new(new()));
        tool.OnBlock(block =>
        {
            block.Before.Call(OwnHandle, own, block.InstructionCount);
            block.Before.Call(StaticHandle, block.InstructionCount);
            block.Before.Call(StaticStruct, block.InstructionCount);
            block.Before.Call(ReadOnlyObject, block.InstructionCount);
            block.Before.Call(counter.Instance, block.InstructionCount);
            block.Before.Call(Collect);
        });
        tool.OnExit(_ => tool.Say(
            own.Values[0].Target.Value, s_handle.Target.Value, s_holder.Box.Value,
            Counter.Shared.Value, counter.Value));

        static void OwnHandle(ref GCHandle<StrongBox<long>> handle, int count) => handle.Target.Value += count;

        static void StaticHandle(int count) => s_handle.Target.Value += count;

        static void StaticStruct(int count) => s_holder.Box.Value += count;

        static void ReadOnlyObject(int count) => Counter.Shared.Value += count;
    }

    private static void Straight(ref Counts counts, int count) => counts.Straight += count;

    private static void StaticNumber(int count) => s_number += count;

    private static void StaticPointer(int count) => *s_pointer += count;

    private static void OwnPointer(ref Counts counts, int count) => *counts.Pointer += count;

    private static void ConstantPointer(long* total, int count) => *total += count;

    private static void Looping(ref Counts counts, int count)
    {
        for (; count != 0; count &= count - 1)
        {
            counts.Looping += count & -count;
        }
    }

    private static void Floating(ref Counts counts, int count) => counts.Floating += count;

    private static void StaticObject(int count) => s_object.Value += count;

    private static void StaticArray(int count) => MemoryMarshal.GetArrayDataReference(s_array) += count;

    private static void ThreadStatic(int count) => s_threadStatic += count;

    /// <summary>This compiles to a load and an add, in which nothing shows that it reaches an object.</summary>
    private static void Handle(nint handle, int count) =>
        GCHandle<StrongBox<long>>.FromIntPtr(handle).Target.Value += count;

    private static void Collect()
    {
        (s_object, s_array) = (new(s_object.Value), [s_array[0]]);
        GC.Collect(2, GCCollectionMode.Forced, blocking: true, compacting: true);
    }

    private readonly record struct Holder(StrongBox<long> Box);

    private sealed class Counter
    {
        // The compiler cannot make this object ahead of time, where it would never move.
        public static readonly Counter Shared = new() { Value = Environment.ProcessorCount > 0 ? 0 : 1 };

        public long Value;

        public void Instance(int count) => Value += count;
    }

    private struct Counts
    {
        public long Straight;
        public long Lambda;
        public long Looping;
        public double Floating;
        public long* Pointer;
    }
}

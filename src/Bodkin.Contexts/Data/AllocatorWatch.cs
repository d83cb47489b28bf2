using System.Collections.Concurrent;
using Bodkin.Linux;

namespace Bodkin.Contexts;

/// <summary>
/// Follows the blocks of <c>malloc</c> and its kin. Where one calls another, as <c>new</c> does, the outer returns last
/// and so names the block.
/// </summary>
internal sealed class AllocatorWatch(CallingContexts contexts, ObjectMap map)
{
    private readonly Dictionary<ulong, Allocator> _entries = [];
    private readonly ConcurrentDictionary<int, List<Request>> _requests = [];

    // The running thread's unfinished allocations, outermost first. They are kept by tree, since a tree has one thread
    // at a time and, unlike a thread's id, is the same in a forked child.
    private List<Request> Requests => _requests.GetOrAdd(contexts.Path.Current.Tree, _ => []);

    public void Subscribe(Tool tool)
    {
        contexts.Tracker.Returned += Finish;
        tool.OnImageLoad(FindEntries);
        tool.OnInstruction(instruction =>
        {
            if (!_entries.TryGetValue(instruction.Address, out Allocator kind))
            {
                return;
            }

            Argument first = Arg.FunctionArgument(0), second = Arg.FunctionArgument(1), third = Arg.FunctionArgument(2);
            if (kind == Allocator.Free)
            {
                instruction.Before.Call(Free, first);
            }
            else
            {
                instruction.Before.Call(Begin, contexts.Path, (int)kind, Arg.StackPointer, first, second, third);
            }
        });
    }

    /// <summary>
    /// Whether the running thread is inside an allocator, whose mappings are no objects of the program's.
    /// </summary>
    public bool IsAllocating(ulong stack) =>
        Requests.Exists(request => request.Stack >= stack && contexts.Tracker.IsReturnWatched(request.Stack));

    private void FindEntries(Image image)
    {
        foreach (ulong gone in _entries.Keys.Where(entry => entry >= image.LowAddress && entry < image.HighAddress))
        {
            _entries.Remove(gone);
        }

        foreach ((string name, Allocator kind) in Allocators.All)
        {
            if (image.FindRoutine(name) is { IsStub: false, IsIndirect: false } routine)
            {
                _entries[routine.Address] = kind;
            }
        }
    }

    private void Free(ulong block) => map.Free(map.BlockAt(block));

    private void Begin(ref ThreadPath path, int kind, ulong stack, ulong first, ulong second, ulong third)
    {
        List<Request> requests = Requests;

        // Drops the requests of allocators that an exception has unwound.
        while (requests is [.., var last] && (last.Stack < stack || !contexts.Tracker.IsReturnWatched(last.Stack)))
        {
            requests.RemoveAt(requests.Count - 1);
        }

        var request = new Request(stack, contexts.ParentOf(path.Handle(0)));
        requests.Add((Allocator)kind switch
        {
            Allocator.Calloc => request with { Size = first * second },
            Allocator.Realloc => request with { Old = map.BlockAt(first), Size = second },
            Allocator.ReallocArray => request with { Old = map.BlockAt(first), Size = Product(second, third) },
            Allocator.Memalign => request with { Size = second },
            Allocator.PosixMemalign => request with { Destination = first, Size = third },
            Allocator.Pvalloc => request with { Size = Page.Ceiling(first) },
            _ => request with { Size = first },
        });
        contexts.Tracker.WatchReturn(stack);

        // One that overflows must not look like a size of zero, which frees.
        static ulong Product(ulong count, ulong size) =>
            Math.BigMul(count, size, out ulong low) == 0 ? low : ulong.MaxValue;
    }

    private void Finish(ulong stack)
    {
        List<Request> requests = Requests;
        while (requests is [.., var last] && last.Stack <= stack)
        {
            requests.RemoveAt(requests.Count - 1);
            if (last.Stack == stack)
            {
                Record(last, contexts.Tool.CurrentThread.Context[Reg.Rax]);
            }
        }
    }

    private void Record(in Request request, ulong result)
    {
        ulong block = result;
        if (request.Destination != 0 && ((int)result != 0 || !ProgramMemory.TryRead(request.Destination, out block)))
        {
            return;
        }

        if (block != 0 || request.Size == 0)
        {
            map.Free(request.Old);
        }

        if (block != 0)
        {
            // An inner allocator may have recorded the same block with a larger size.
            Free(block);
            map.Set(Layer.Blocks, block, request.Size, map.HeapHandleOf(request.Context));
        }
    }

    /// <param name="Stack">Where the allocator's return address is.</param>
    /// <param name="Context">The call of the allocator.</param>
    private readonly record struct Request(ulong Stack, uint Context)
    {
        public ulong Size { get; init; }

        public ObjectRange Old { get; init; }

        public ulong Destination { get; init; }
    }
}

using Bodkin.Linux;
using Bodkin.Profiles;

namespace Bodkin.Contexts;

/// <summary>Follows the objects that the kernel and the loader make: images, stacks and mappings.</summary>
internal sealed class MappingWatch(CallingContexts contexts, ObjectMap map, AllocatorWatch allocators)
{
    // Even an unlimited stack is taken to be no larger.
    private const ulong LargestStack = 16UL << 30;

    private readonly Dictionary<ProgramThread, ObjectRange> _stacks = [];
    private List<Mapping>? _atAttach;

    public void Subscribe(Tool tool)
    {
        tool.OnImageLoad(AddStatics);
        tool.OnThreadStart(thread => AddStack(tool, thread));
        tool.OnThreadEnd(thread =>
        {
            if (!thread.MayResume && _stacks.Remove(thread, out ObjectRange stack))
            {
                map.Set(Layer.Stacks, stack.Start, stack.End - stack.Start, handle: 0);
            }
        });

        // This is done before munmap, since afterwards another thread may already have mapped the same addresses.
        tool.OnSystemCall(call =>
        {
            if (call.Number == SystemCall.Munmap && Page.IsAligned(call[0]) && (call[0] | call[1]) >> 47 == 0)
            {
                map.Unmap(call[0], Page.Ceiling(call[1]));
            }
        });
        tool.OnSystemCallReturn(call =>
        {
            if (call is { Number: SystemCall.Mmap or SystemCall.Mremap, Result: >= 0 })
            {
                AddMapping(call);
            }
        });
    }

    private static ulong StackLimit() => Kernel.GetLimit(Resource.Stack).Soft;

    private void AddStatics(Image image)
    {
        // The loader's mappings are not the program's heap.
        ulong size = Page.Ceiling(image.HighAddress) - image.LowAddress;
        map.Set(Layer.Images, image.LowAddress, size, DataObjects.Unknown);

        // Later symbols overwrite earlier ones. So a symbol inside a larger one wins there, and of two aliases the
        // shorter name wins, which is usually the one in the source.
        foreach (Symbol symbol in image.Symbols
            .Where(symbol => symbol.Kind == SymbolKind.Data && symbol.Size > 0 && Holds(image, symbol))
            .OrderByDescending(symbol => symbol.Size)
            .ThenByDescending(symbol => symbol.Name.Length))
        {
            uint handle = map.HandleOf(new ProfileObject(ProfileObjectKind.Static, symbol.DemangledName, image.Name));
            map.Set(Layer.Images, symbol.Address, symbol.Size, handle);
        }

        static bool Holds(Image image, Symbol symbol) => symbol.Address >= image.LowAddress
            && symbol.Address < image.HighAddress && symbol.Size <= image.HighAddress - symbol.Address;
    }

    private void AddStack(Tool tool, ProgramThread thread)
    {
        if (thread.Creator is not null)
        {
            AddNewStack(thread);
            return;
        }

        if (thread.Id == thread.ProcessId)
        {
            // The program's path is the last thing on the first stack.
            ulong name = tool.AuxiliaryValue((int)AuxiliaryType.FileName);
            ulong top = Page.Ceiling(name + 1 + (ulong)(ProgramMemory.ReadString(name)?.Length ?? 0));
            ulong size = Math.Min(StackLimit(), Math.Min(LargestStack, top));

            // The stack has not grown that far yet, so anything that is mapped there later replaces it.
            map.Set(Layer.Mappings, top - size, size, StackOf(thread));
        }
        else
        {
            AddRunningStack(thread);
        }
    }

    // A new thread's stack is the part of an existing object that lies below its stack pointer. The child of a fork
    // stays on its parent's stack.
    private void AddNewStack(ProgramThread thread)
    {
        ulong pointer = thread.Context.StackPointer;
        ObjectRange holder = map.RangeAt(pointer - 1);
        if (map.Describe(holder.Handle).Kind != ProfileObjectKind.Stack)
        {
            ulong start = Math.Max(holder.Start, pointer - Math.Min(pointer, Math.Min(StackLimit(), LargestStack)));
            SetStack(thread, holder.Handle == DataObjects.Unknown ? start : holder.Start, pointer);
        }
    }

    // The stack of a thread that was there before the attach reaches from a guard page up to its outermost frame.
    // Without such a page nothing tells where it starts, and it stays unknown.
    private void AddRunningStack(ProgramThread thread)
    {
        ulong top = thread.Backtrace()[^1].StackPointer;
        _atAttach ??= Mapping.ReadOwn();
        int index = _atAttach.FindIndex(mapping => mapping.Range.Contains(top - 1));
        if (index > 0 && _atAttach[index - 1] is { Protection: Protection.None } guard
            && guard.Range.End == _atAttach[index].Range.Start)
        {
            SetStack(thread, guard.Range.End, top);
        }
    }

    private void SetStack(ProgramThread thread, ulong start, ulong end)
    {
        _stacks[thread] = new ObjectRange(start, end, StackOf(thread));
        map.Set(Layer.Stacks, start, end - start, _stacks[thread].Handle);
    }

    private uint StackOf(ProgramThread thread) =>
        map.HandleOf(new ProfileObject(ProfileObjectKind.Stack, $"thread {thread.Index}"));

    private void AddMapping(SystemCallEvent call)
    {
        bool isMoved = call.Number == SystemCall.Mremap;
        if (allocators.IsAllocating(call.Thread.Context.StackPointer))
        {
            return;
        }

        if (isMoved && !((RemapOptions)call[3]).HasFlag(RemapOptions.KeepOld))
        {
            map.Unmap(call[0], Page.Ceiling(call[1]));
        }

        uint handle = map.HeapHandleOf(contexts.Path[call.Thread].SystemCall);
        map.Set(Layer.Mappings, (ulong)call.Result, Page.Ceiling(call[isMoved ? 2 : 1]), handle);
    }
}

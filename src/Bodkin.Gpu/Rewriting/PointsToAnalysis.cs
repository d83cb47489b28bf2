using Bodkin.Gpu.Spirv;

namespace Bodkin.Gpu.Rewriting;

/// <summary>
/// Finds the buffers and variables that each pointer of a kernel may point into, by following them through pointer
/// arithmetic, phis and calls.
/// </summary>
internal sealed class PointsToAnalysis
{
    private readonly Kernel _kernel;
    private readonly Dictionary<uint, List<uint>> _derived = [];
    private readonly Dictionary<uint, List<MemoryObject>> _pointees = [];
    private readonly HashSet<uint> _untraceable, _private;

    public PointsToAnalysis(Kernel kernel)
    {
        _kernel = kernel;
        List<uint> lost = [], privates = [];
        foreach ((int index, Operation parameter) in kernel.Code.Parameters.Index())
        {
            AddObject(parameter, index);
        }

        foreach (Operation operation in OperationsAndTheirGlobals())
        {
            if (operation.Op == Op.Variable)
            {
                AddObject(operation, argument: null);
            }
            else if (!Derive(operation))
            {
                lost.Add(operation.Result);
            }
        }

        foreach ((uint id, List<MemoryObject> own) in _pointees.ToArray().Select(root => (root.Key, root.Value[..])))
        {
            foreach (uint derived in Reach([id]).Where(derived => derived != id))
            {
                _pointees.TryAdd(derived, []);
                _pointees[derived].AddRange(own);
            }
        }

        (_untraceable, _private) = (Reach(lost), Reach(privates));

        void AddObject(Operation root, int? argument)
        {
            if (kernel.Code.SpaceOf(root) == AddressSpace.Private)
            {
                privates.Add(root.Result);
                return;
            }

            Objects.Add(Describe(root, argument));
            _pointees[root.Result] = [Objects[^1]];
        }
    }

    public List<MemoryObject> Objects { get; } = [];

    private SpirvModule Module => _kernel.Code.Module;

    public IReadOnlyList<MemoryObject> Of(uint pointer, AddressSpace space) =>
        space == AddressSpace.Private ? []
        : space == AddressSpace.Generic && (_private.Contains(pointer) || _untraceable.Contains(pointer)) ? []
        : _untraceable.Contains(pointer) ? Objects.FindAll(candidate => candidate.Space == space)
        : _pointees.GetValueOrDefault(pointer) ?? [];

    private List<Operation> OperationsAndTheirGlobals()
    {
        List<Operation> all = [.. _kernel.Routines.SelectMany(routine => routine.Source.Operations)];
        HashSet<uint> seen = [];
        for (int i = 0; i < all.Count; i++)
        {
            all.AddRange([.. all[i].Ids.Select(id => Module[id]).Where(used =>
                used.Owner is null && (used.Op == Op.Variable || used.Op.IsConstant()) && seen.Add(used.Result))]);
        }

        return all;
    }

    /// <summary>Notes where an operation's result comes from. Returns false if that is not known.</summary>
    private bool Derive(Operation operation)
    {
        if (_kernel.Code.CalleeOf(operation)?.Source is SpirvFunction callee)
        {
            foreach ((int index, Operation parameter) in callee.Parameters.Index())
            {
                Connect(operation[index + 1], parameter.Result);
            }

            Connect(callee.Id, operation.Result);
            return true;
        }

        switch (operation.Op == Op.SpecConstantOp ? (Op)operation[0] : operation.Op)
        {
            case Op.ReturnValue when operation.Owner is not null:
                Connect(operation[0], operation.Owner.Id);
                return true;
            case Op.AccessChain or Op.InBoundsAccessChain or Op.PtrAccessChain or Op.InBoundsPtrAccessChain:
            case Op.Bitcast or Op.CopyObject or Op.Select or Op.Phi:
            case Op.PtrCastToGeneric or Op.GenericCastToPtr or Op.GenericCastToPtrExplicit:
                uint[] pointers = [.. operation.Ids.Where(IsPointer)];
                Array.ForEach(pointers, pointer => Connect(pointer, operation.Result));
                return pointers.Length > 0;
            case var op:
                return op is Op.ConstantNull or Op.Undef;
        }
    }

    private bool IsPointer(uint id) => Module[id].Type is not 0 and uint type && Module[type].Op == Op.TypePointer;

    private void Connect(uint from, uint to)
    {
        _derived.TryAdd(from, []);
        _derived[from].Add(to);
    }

    private HashSet<uint> Reach(List<uint> roots)
    {
        HashSet<uint> reached = [.. roots];
        for (Stack<uint> work = new(roots); work.TryPop(out uint id);)
        {
            _derived.GetValueOrDefault(id)?.FindAll(reached.Add).ForEach(work.Push);
        }

        return reached;
    }

    // The address is taken once, at entry, where every argument and variable can be named.
    private MemoryObject Describe(Operation root, int? argument)
    {
        string name = Module.Names.GetValueOrDefault(root.Result)
            ?? (argument is null ? $"%{root.Result}" : $"arg{argument}");
        return new MemoryObject(name, _kernel.Code.SpaceOf(root), argument, Address, Size);

        Value<ulong> Address()
        {
            Register<ulong> address = _kernel.Register<ulong>();
            _kernel.Plan.Prologue.Set(address, new Value<ulong>(emitter => emitter.AddressOf(root, argument)));
            return address;
        }

        Value<ulong> Size() => argument is int index
            ? (_kernel.Profile.ArgumentSizes ??= _kernel.Profile.Allocate<ulong>(_kernel.Code.Parameters.Count))
                .At((ulong)index).Load()
            : Module.Layout.SizeOf(Module.PointerTypeOf(root.Result, root).Pointee);
    }
}

namespace Bodkin.Gpu.Rewriting;

/// <summary>A virtual register: its index in the struct of its kernel's registers, and its type.</summary>
internal sealed record Slot(InstrumentationPlan Owner, int Index, DeviceType Type);

/// <summary>
/// What the tool has asked of a whole kernel. It can be changed until the build callbacks have returned.
/// </summary>
internal sealed class InstrumentationPlan(string name)
{
    private bool _isClosed;

    public List<Slot> Slots { get; } = [];

    public List<DeviceModule> Modules { get; } = [];

    /// <summary>Runs first, in every work-item, to fill the registers that Bodkin keeps for itself.</summary>
    public Procedure Prologue { get; } = new();

    /// <summary>Runs last.</summary>
    public Procedure Epilogue { get; } = new();

    /// <summary>Whether the work-item passes the filter, if there is one.</summary>
    public Register<bool>? IsChosen { get; private set; }

    public Value<bool>? FilterCondition { get; private set; }

    /// <summary>Whether the tool has inserted or deleted anything. If not, the original kernel runs.</summary>
    public bool HasChanges { get; private set; }

    public Register<T> NewRegister<T>()
        where T : unmanaged
    {
        RequireOpen();
        Slots.Add(new Slot(this, Slots.Count, DeviceType.Of(typeof(T))));
        return new Register<T>(Slots[^1]);
    }

    public void Link(DeviceModule module)
    {
        RequireOpen();
        Modules.AddRange(Modules.Contains(module) ? [] : [module]);
    }

    public void Filter(Value<bool> condition)
    {
        RequireOpen();
        (IsChosen, FilterCondition) = (IsChosen ?? NewRegister<bool>(), condition);
    }

    public void NoteChange()
    {
        RequireOpen();
        HasChanges = true;
    }

    public void RequireOpen()
    {
        if (_isClosed)
        {
            throw new InvalidOperationException($"{name} has been built. It can be changed only in OnKernelBuild.");
        }
    }

    public void Close() => _isClosed = true;
}

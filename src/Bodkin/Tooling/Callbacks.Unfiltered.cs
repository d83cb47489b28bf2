namespace Bodkin.Tooling;

internal sealed partial class Callbacks
{
    private bool _isAddingUnfiltered;

    /// <summary>The callbacks that also see what the filter options hide.</summary>
    public Callbacks Unfiltered => field ??= new();

    public Callbacks For(bool isShown) => isShown ? this : Unfiltered;

    public void AddUnfiltered(Action declare)
    {
        if (_isAddingUnfiltered)
        {
            declare();
            return;
        }

        Callbacks earlier = TakeFilterable();
        _isAddingUnfiltered = true;
        declare();
        _isAddingUnfiltered = false;
        Callbacks added = TakeFilterable();
        Append(earlier);
        Append(added);
        Unfiltered.Append(added);
    }

    private Callbacks TakeFilterable()
    {
        var taken = new Callbacks();
        taken.Append(this);
        (Trace, ImageLoad, ImageUnload, SystemCall, SystemCallReturn) = (null, null, null, null, null);
        return taken;
    }

    private void Append(Callbacks other)
    {
        Trace += other.Trace;
        ImageLoad += other.ImageLoad;
        ImageUnload += other.ImageUnload;
        SystemCall += other.SystemCall;
        SystemCallReturn += other.SystemCallReturn;
    }
}

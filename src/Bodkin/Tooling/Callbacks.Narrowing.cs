namespace Bodkin.Tooling;

internal sealed partial class Callbacks
{
    private bool _isAddingUnnarrowed;

    /// <summary>Those of these callbacks that are also told of what the options hide.</summary>
    public Callbacks Unnarrowed => field ??= new();

    public Callbacks For(bool isShown) => isShown ? this : Unnarrowed;

    public void AddUnnarrowed(Action declare)
    {
        if (_isAddingUnnarrowed)
        {
            declare();
            return;
        }

        Callbacks earlier = TakeNarrowable();
        _isAddingUnnarrowed = true;
        declare();
        _isAddingUnnarrowed = false;
        Callbacks added = TakeNarrowable();
        Append(earlier);
        Append(added);
        Unnarrowed.Append(added);
    }

    private Callbacks TakeNarrowable()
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

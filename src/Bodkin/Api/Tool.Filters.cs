namespace Bodkin;

public sealed partial class Tool
{
    /// <summary>
    /// Adds callbacks for code, images and system calls that also see what <c>--only-image</c>, <c>--only-routine</c>,
    /// <c>--skip</c> and <c>--length</c> hide. It is for state that would go wrong if it missed anything.
    /// </summary>
    /// <param name="declare">Adds the callbacks, in the usual way.</param>
    public void Unnarrowed(Action declare) => _session.Callbacks.AddUnfiltered(declare);

    /// <summary>Whether the ordinary callbacks would now be shown the code at an address.</summary>
    public bool IsShown(ulong address) => ((Tooling.EngineEvents)_session.Engine.Tool).IsShown(address);
}

namespace Bodkin.Taint;

/// <summary>Keeps a tag on each byte of the program's memory and registers, and moves it with the data.</summary>
public abstract class TaintTracker
{
    private protected TaintTracker()
    {
    }

    /// <summary>Whether a loaded value also gets the tags of its address, as in a table lookup.</summary>
    public bool FollowsAddresses { get; init; }

    /// <summary>Takes all tags off some bytes.</summary>
    public void Clear(Place place) => throw new NotSupportedException();

    /// <summary>Gives some bytes the tags of as many others, which may overlap them.</summary>
    public void Copy(Place to, Place from) => throw new NotSupportedException();

    /// <summary>Whether none of some bytes has a tag.</summary>
    public bool IsClean(Place place) => throw new NotSupportedException();
}

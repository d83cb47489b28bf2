namespace Bodkin.Host;

/// <summary>
/// A descriptor of the engine's. It lives at the top of the range, away from the program's, and the program's system
/// calls are kept off it. Its number changes if the program asks for that very number.
/// </summary>
internal sealed class EngineFile
{
    // A fork copies the descriptor table up to its highest entry, so the engine stays near or below this number.
    private const ulong HighestUsed = 32768;

    private static readonly Lock s_lock = new();
    private static EngineFile[] s_all = [];

    private readonly bool _isMovable;
    private bool _isParents;

    private EngineFile(int descriptor, bool isMovable) => (Descriptor, _isMovable) = (descriptor, isMovable);

    public static ReadOnlySpan<EngineFile> All => s_all;

    public int Descriptor { get; private set; }

    public static EngineFile? Find(int descriptor)
    {
        foreach (EngineFile file in s_all)
        {
            if (file.Descriptor == descriptor)
            {
                return file;
            }
        }

        return null;
    }

    /// <summary>Copies a descriptor to the top of the range. Gives null if it is closed, or there is no room.</summary>
    public static EngineFile? CopyOf(int descriptor, bool isMovable = true)
    {
        Result copy = CopyToTop(descriptor);
        return copy.Failed ? null : Adopt((int)copy.Value, isMovable);
    }

    /// <summary>Takes over a descriptor that is at the top already.</summary>
    public static EngineFile Adopt(int descriptor, bool isMovable = true)
    {
        var file = new EngineFile(descriptor, isMovable);
        Files.SetCloseOnExec(descriptor, true);
        lock (s_lock)
        {
            s_all = [.. s_all, file];
        }

        return file;
    }

    /// <summary>Copies a descriptor to the highest free number, above the program's limit if possible.</summary>
    public static Result CopyToTop(int descriptor)
    {
        using var lifted = new LiftedLimit(Resource.OpenFiles);
        ulong top = Math.Min(Math.Min(lifted.Before.Soft, HighestUsed) + 8, lifted.Before.Hard);
        Result copy = Errno.EMFILE;
        for (int lowest = (int)top - 1; lowest > Files.StandardError && copy.Error == Errno.EMFILE; lowest--)
        {
            copy = Files.Control(descriptor, FileControl.DuplicateCloseOnExec, lowest);
        }

        return copy;
    }

    /// <summary>Frees this file's number for the program.</summary>
    public bool TryMove()
    {
        Result copy = _isMovable ? CopyToTop(Descriptor) : Errno.EBUSY;
        if (!copy.Failed)
        {
            int old = Descriptor;
            Descriptor = (int)copy.Value;
            Files.Close(old);
        }

        return !copy.Failed;
    }

    /// <summary>For a child that shares its parent's descriptor table: keeps it from closing these files.</summary>
    public static void LeaveAllToParent() => Array.ForEach(s_all, file => file._isParents = true);

    public void Close()
    {
        if (!_isParents)
        {
            Forget();
            Files.Close(Descriptor);
        }
    }

    /// <summary>Stops hiding the descriptor, which is about to be closed.</summary>
    public void Forget()
    {
        lock (s_lock)
        {
            s_all = Array.FindAll(s_all, file => file != this);
        }
    }
}

/// <summary>
/// Raises a soft limit to the hard one for a moment, so that the program's limit does not bind the engine.
/// </summary>
internal readonly ref struct LiftedLimit
{
    private readonly Resource _resource;

    public LiftedLimit(Resource resource)
    {
        _resource = resource;
        Before = Kernel.GetLimit(resource);
        if (Before != Before.Raised)
        {
            Kernel.SetLimit(resource, Before.Raised);
        }
    }

    public ResourceLimit Before { get; }

    public void Dispose()
    {
        if (Before != Before.Raised)
        {
            Kernel.SetLimit(_resource, Before);
        }
    }
}

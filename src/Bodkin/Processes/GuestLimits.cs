namespace Bodkin.Processes;

/// <summary>
/// The resource limits that would starve the engine if the kernel knew them all. Those on memory are enforced by the
/// engine, on the program's mappings alone. For files the kernel has the soft limit, and a hard one that never falls.
/// </summary>
internal sealed class GuestLimits
{
    private static readonly Resource[] s_resources =
        [Resource.FileSize, Resource.OpenFiles, Resource.Data, Resource.AddressSpace];

    private readonly ResourceLimit[] _limits;

    /// <param name="inherited">The <see cref="Values"/> from before a followed exec, or null to ask the kernel.</param>
    public GuestLimits(ResourceLimit[]? inherited)
    {
        _limits = inherited ?? Ask();
        foreach (Resource resource in s_resources)
        {
            if (IsOnMemory(resource) && this[resource].Soft != ResourceLimit.Unlimited)
            {
                Apply(resource, this[resource]);
            }
        }
    }

    private GuestLimits(GuestLimits original) => _limits = original.Values;

    public static int Count => s_resources.Length;

    public ResourceLimit[] Values => [.. _limits];

    public ResourceLimit this[Resource resource] => _limits[Array.IndexOf(s_resources, resource)];

    /// <summary>The <see cref="Values"/> as the kernel has them.</summary>
    public static ResourceLimit[] Ask() => Array.ConvertAll(s_resources, Kernel.GetLimit);

    public static bool Covers(Resource resource) => s_resources.Contains(resource);

    public GuestLimits Copy() => new(this);

    public Result Change(Resource resource, ResourceLimit wanted)
    {
        Result result = wanted.Soft > wanted.Hard ? Errno.EINVAL
            : wanted.Hard > this[resource].Hard && !Kernel.MayRaiseHardLimits() ? Errno.EPERM
            : Apply(resource, wanted);
        if (!result.Failed)
        {
            _limits[Array.IndexOf(s_resources, resource)] = wanted;
        }

        return result;
    }

    /// <summary>Gives the kernel the program's real limits, before the process runs natively.</summary>
    public void Impose() => Array.ForEach(s_resources, resource => Kernel.SetLimit(resource, this[resource]));

    /// <summary>Undoes as much of <see cref="Impose"/> as can be undone.</summary>
    public void Relax() => Array.ForEach(s_resources, resource => Apply(resource, this[resource]));

    private static bool IsOnMemory(Resource resource) => resource is Resource.Data or Resource.AddressSpace;

    private static Result Apply(Resource resource, ResourceLimit limit)
    {
        ulong hard = Math.Max(limit.Hard, Kernel.GetLimit(resource).Hard);
        return Kernel.SetLimit(resource, new ResourceLimit(IsOnMemory(resource) ? hard : limit.Soft, hard));
    }
}

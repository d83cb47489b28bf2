namespace Bodkin.Signals;

/// <summary>A thread's <c>sigaltstack</c>, by the kernel's rules. The real one is the engine's.</summary>
internal sealed class AlternateStack
{
    private const ulong SmallestSize = 2048;

    /// <summary>The settings as a signal frame records them.</summary>
    public SignalStack Settings { get; set; } = Disabled;

    public static SignalStack Disabled => new(0, StackOptions.Disabled, 0);

    public bool Disarms => Settings.Options.HasFlag(StackOptions.AutoDisarm);

    public bool Contains(ulong stackPointer) =>
        stackPointer > Settings.Start && stackPointer - Settings.Start <= Settings.Size;

    public bool IsInUse(ulong stackPointer) => !Disarms && Contains(stackPointer);

    /// <summary>The settings as <c>sigaltstack</c> reports them.</summary>
    public SignalStack Describe(ulong stackPointer)
    {
        StackOptions state =
            Settings.Size == 0 ? StackOptions.Disabled : IsInUse(stackPointer) ? StackOptions.InUse : 0;
        return Settings with { Options = state | (Settings.Options & StackOptions.AutoDisarm) };
    }

    public Result Change(SignalStack wanted, ulong stackPointer)
    {
        StackOptions mode = wanted.Options & ~StackOptions.AutoDisarm;
        Result result = IsInUse(stackPointer) ? Errno.EPERM
            : mode is not (0 or StackOptions.InUse or StackOptions.Disabled) ? Errno.EINVAL
            : mode != StackOptions.Disabled && wanted.Size < SmallestSize && wanted != Settings ? Errno.ENOMEM
            : Result.Success;
        if (!result.Failed)
        {
            Settings = mode == StackOptions.Disabled ? wanted with { Start = 0, Size = 0 } : wanted;
        }

        return result;
    }
}

namespace Bodkin.Tests.Sequences;

public enum Placement
{
    /// <summary>Inside the harness's image.</summary>
    Near,

    /// <summary>Terabytes from the harness and its libraries.</summary>
    Far,
}

/// <summary>The areas of memory that a sequence may touch.</summary>
internal enum Window
{
    /// <summary>The bytes just before the sequence, on the same page.</summary>
    InCode,

    /// <summary>Within reach of a 32-bit address.</summary>
    Low,

    BesideCode,

    /// <summary>For far code, almost 2 GB before it. No copy of the code can reach both this and the next.</summary>
    BeforeCode,

    AfterCode,
}

/// <summary>Where a batch's code and data lie. Each sequence has a slot: a data window, then its code.</summary>
internal sealed record Layout(Placement Placement, bool IsWritable)
{
    public const int Capacity = 1024;
    public const int SlotSize = 2048;
    public const int WindowSize = 512;
    public const int PageSize = 4096;

    /// <summary>The harness keeps here the address that a finished sequence jumps to.</summary>
    public const ulong ExitPointer = Arena;

    public const ulong LoopCounter = Arena + sizeof(ulong);
    public const ulong UnmappedPage = Arena + (2 * PageSize);

    private const ulong Arena = 0x100_0000;
    private const ulong FarCode = 0x2000_0000_0000;
    private const ulong AlmostTwoGigabytes = 0x8000_0000 - (2 * PageSize);

    public static Window[] Windows { get; } = Enum.GetValues<Window>();

    public ulong Code => Placement == Placement.Far ? FarCode : Arena + (16 * PageSize);

    public ulong Entry(int slot) => Address(Window.InCode, slot) + WindowSize;

    public ulong Address(Window window, int slot) => (window, Placement) switch
    {
        (Window.InCode, _) => Code + ((ulong)slot * SlotSize),
        (Window.Low, _) => Arena + PageSize,
        (Window.BesideCode, _) => Code - PageSize,
        (Window.BeforeCode, Placement.Far) => Code + (Capacity * SlotSize) - AlmostTwoGigabytes,
        (Window.AfterCode, Placement.Far) => Code + AlmostTwoGigabytes,
        (Window.BeforeCode, _) => Code - (2 * PageSize),
        _ => Code + (Capacity * SlotSize),
    };
}

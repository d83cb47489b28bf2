using Bodkin.Binaries;

namespace Bodkin;

/// <summary>A section of an image's file.</summary>
public sealed class Section
{
    private readonly BinarySection _section;

    internal Section(Image image, BinarySection section) => (Image, _section) = (image, section);

    /// <summary>The image.</summary>
    public Image Image { get; }

    /// <summary>Its name, such as <c>.text</c>.</summary>
    public string Name => _section.Name;

    /// <summary>Its first address, or zero if it is not loaded.</summary>
    public ulong Address => IsLoaded ? Image.LoadOffset + _section.Address : 0;

    /// <summary>Its size in bytes.</summary>
    public ulong Size => _section.Size;

    /// <summary>Whether it takes memory in the program.</summary>
    public bool IsLoaded => _section.IsLoaded;

    /// <summary>Whether the program may write it.</summary>
    public bool IsWritable => _section.IsWritable;

    /// <summary>Whether it holds code.</summary>
    public bool IsExecutable => _section.IsExecutable;

    /// <summary>The routines that start in it, by address.</summary>
    public IReadOnlyList<Routine> Routines => field ??= [.. Image.Routines.Where(routine => Holds(routine.Address))];

    /// <summary>Its <see cref="Name"/>.</summary>
    public override string ToString() => Name;

    internal bool Holds(ulong address) => IsExecutable && address - Address < Size;
}

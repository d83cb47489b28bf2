using System.Runtime.CompilerServices;
using Bodkin.Memory;

namespace Bodkin;

public sealed partial class Tool
{
    /// <summary>Gives each byte of the program's memory a cell.</summary>
    /// <typeparam name="T">A cell, of at most 64 bytes.</typeparam>
    /// <exception cref="InvalidOperationException">The program has started.</exception>
    public ShadowMemory<T> ShadowMemory<T>()
        where T : unmanaged
    {
        _session.RequireNotStarted("make shadow memory");
        ArgumentOutOfRangeException.ThrowIfGreaterThan(Unsafe.SizeOf<T>(), Shadow.MaxCellSize, nameof(T));
        return new ShadowMemory<T>(new Shadow(Unsafe.SizeOf<T>()));
    }
}

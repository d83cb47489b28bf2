using System.Runtime.InteropServices;

namespace Bodkin.Tools.Profilers.Locality;

/// <summary>
/// The value that each instruction last computed on one thread. Older values are forgotten, since an optimised program
/// could not keep them all either. So memory grows only with the size of the code.
/// </summary>
internal sealed class LatestResults
{
    private readonly Dictionary<ulong, (int Holders, uint Context)> _values = [];
    private ulong[] _ofInstruction = [];

    /// <summary>Notes a result. Returns the context that last computed it, or 0 if no instruction holds it.</summary>
    public uint Note(int instruction, ulong value, uint context)
    {
        if (instruction >= _ofInstruction.Length)
        {
            Array.Resize(ref _ofInstruction, 2 * (instruction + 1));
        }

        ulong old = _ofInstruction[instruction];
        ref var held = ref CollectionsMarshal.GetValueRefOrAddDefault(_values, value, out _);
        uint earlier = held.Context;
        held.Context = context;
        if (old != value)
        {
            held.Holders++;
            _ofInstruction[instruction] = value;
            if (_values.Remove(old, out var released) && released.Holders > 1)
            {
                _values[old] = released with { Holders = released.Holders - 1 };
            }
        }

        return earlier;
    }
}

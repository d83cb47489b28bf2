namespace Bodkin.Machine;

/// <summary>
/// Branches to a place that has yet to be emitted. Until then the displacement of each holds its distance from the one
/// before, so any number of them need no memory.
/// </summary>
internal unsafe struct ForwardJumps
{
    private ulong _lastEnd;

    public readonly bool IsEmpty => _lastEnd == 0;

    /// <summary>Emits the first of them.</summary>
    public ForwardJumps(Emitter code, Snippet branch) => Add(code, branch);

    public void Add(Emitter code, Snippet branch)
    {
        code.Emit(branch, IsEmpty ? 0 : (int)(code.Position + (ulong)branch.Length - _lastEnd));
        _lastEnd = code.Position;
    }

    /// <summary>Makes them all lead to what is emitted next.</summary>
    public void Bind(Emitter code)
    {
        while (!IsEmpty)
        {
            int distance = *(int*)(_lastEnd - sizeof(int));
            code.Overwrite(_lastEnd - sizeof(int), (int)(code.Position - _lastEnd));
            _lastEnd = distance == 0 ? 0 : _lastEnd - (ulong)distance;
        }
    }
}

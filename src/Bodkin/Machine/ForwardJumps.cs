namespace Bodkin.Machine;

/// <summary>
/// Branches to a label that has yet to be bound. Until then each one's displacement holds the distance back to the
/// previous branch, so the list needs no memory of its own.
/// </summary>
internal unsafe struct ForwardJumps
{
    private ulong _lastEnd;

    public readonly bool IsEmpty => _lastEnd == 0;

    /// <summary>Emits the first branch.</summary>
    public ForwardJumps(Emitter code, Snippet branch) => Add(code, branch);

    public void Add(Emitter code, Snippet branch)
    {
        code.Emit(branch, IsEmpty ? 0 : (int)(code.Position + (ulong)branch.Length - _lastEnd));
        _lastEnd = code.Position;
    }

    /// <summary>Patches all the branches to lead to what is emitted next.</summary>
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

using System.Runtime.InteropServices;

namespace Bodkin.Tests.Sequences;

/// <summary>The final state of each sequence, as far as the harness got.</summary>
internal sealed record BatchResults(Outcome Outcome, byte[][] States)
{
    public Signal FaultOf(int index) => (Signal)MemoryMarshal.Read<MachineState>(States[index]).Signal;

    public bool Differs(BatchResults native, int index) =>
        index >= States.Length || !States[index].AsSpan().SequenceEqual(native.States[index]);

    public string Explain(BatchResults native, int index) => index >= States.Length
        ? $"The harness stopped.\n{Outcome}"
        : string.Join('\n', MachineState.Differences(native.States[index], States[index]).Take(16));
}

using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>
/// One stub through which any number of places in generated code call some routines, and so stay short. It is called
/// on the engine's stack, with a value in the first scratch register, and keeps all registers but that and the two
/// scratch vectors.
/// <code>
/// (save what the first routine changes)
/// call first(ref data, value)
/// (restore it)
/// (return, unless the result is true)
/// (likewise the next routine; the last may be a full call)
/// </code>
/// </summary>
internal sealed class SharedCall(AnalysisRoutine[] routines, Slot data)
{
    private const int VectorSize = 16;

    private static readonly AssemblerRegister64 s_value = new(StolenRegisters.First);
    private static readonly AssemblerRegister64[] s_kept = [new(StolenRegisters.Second), new(StolenRegisters.Third)];

    public ulong Address => field != 0 ? field : field = Stub.Install(Write).Address;

    private void Write(Assembler a)
    {
        foreach (AnalysisRoutine routine in routines)
        {
            if (routine.Code.Body.Tier == Tier.Full)
            {
                WriteFullCall(a, routine);
            }
            else
            {
                WriteLeafCall(a, routine.Code);
            }

            if (routine != routines[^1])
            {
                Label next = a.CreateLabel();
                a.jnz(next);
                a.ret();
                a.Label(ref next);
            }
        }

        a.ret();
    }

    // This leaves the result in the zero flag.
    private void WriteLeafCall(Assembler a, RoutineCode leaf)
    {
        RegisterSet changed = LeafCall.Changed(leaf.Body) - (StolenRegisters.All & RegisterSet.Vectors);
        Register[] general = [.. changed & RegisterSet.General], vector = [.. changed & RegisterSet.Vectors];
        AssemblerRegister64[] saved = Array.ConvertAll(general, register => new AssemblerRegister64(register));
        AssemblerRegisterXMM[] vectors = Array.ConvertAll(vector, register => new AssemblerRegisterXMM(register));

        // The call of the stub has aligned the stack.
        int room = (vectors.Length * VectorSize) + (saved.Length % 2 * sizeof(ulong));
        Array.ForEach(saved, a.push);
        a.lea(rsp, __[rsp - room]);
        for (int i = 0; i < vectors.Length; i++)
        {
            a.movups(__[rsp + (i * VectorSize)], vectors[i]);
        }

        a.mov(new AssemblerRegister64(leaf.Body.Parameters[1]), s_value);
        LoadData(a, new AssemblerRegister64(leaf.Body.Parameters[0]));
        a.mov(rax, leaf.Address);
        a.call(rax);
        a.test(al, al);
        for (int i = 0; i < vectors.Length; i++)
        {
            a.movups(vectors[i], __[rsp + (i * VectorSize)]);
        }

        a.lea(rsp, __[rsp + room]);
        Array.ForEach([.. saved.Reverse()], a.pop);
    }

    // This suits every CallMode, since it leaves the vector state loaded and notes it as used.
    private void WriteFullCall(Assembler a, AnalysisRoutine routine)
    {
        Array.ForEach(s_kept, a.push);
        a.push(s_value);
        LoadData(a, s_value);
        a.push(s_value);
        a.mov(s_value, (long)routine.Handle);
        a.push(s_value);
        a.call(CallGates.For(CallMode.Eager));
        a.mov(Slot.HasUsedVectors.Byte, 1);
        a.add(rsp, 3 * sizeof(ulong));
        Array.ForEach([.. s_kept.Reverse()], a.pop);
    }

    private void LoadData(Assembler a, AssemblerRegister64 into)
    {
        a.mov(into, Slot.Self.Qword);
        a.add(into, data.Offset);
    }
}

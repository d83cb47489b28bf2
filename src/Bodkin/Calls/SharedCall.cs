using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>
/// One stub through which any number of places in generated code call a leaf routine, and so stay short. It is called
/// on the engine's stack, with a value in the first scratch register, and keeps all registers but that and the two
/// scratch vectors.
/// <code>
///       (save what the routine changes)
///       call routine(ref data, value)
///       (restore it)
///       (if it has returned true, make a full call of followUp(ref data, value))
///       ret
/// </code>
/// </summary>
internal sealed class SharedCall(AnalysisMethod leaf, AnalysisRoutine? followUp, Slot data)
{
    private const int VectorSize = 16;

    private static readonly AssemblerRegister64 s_value = new(ScratchRegisters.First);
    private static readonly AssemblerRegister64 s_kept = new(ScratchRegisters.Second);

    public ulong Address => field != 0 ? field : field = Stub.Install(Write).Address;

    private void Write(Assembler a)
    {
        AssemblerRegister64[] saved =
            [.. Enumerable.Range(0, Registers.Count).Select(i => Register.RAX + i)
                .Where((LeafCall.Changed(leaf.Body) - ScratchRegisters.First).Contains)
                .Select(register => new AssemblerRegister64(register))];
        AssemblerRegisterXMM[] vectors =
            [.. Enumerable.Range(0, ScratchRegisters.FirstVector - Register.XMM0)
                .Where(i => (leaf.Body.Vectors >> i & 1) != 0)
                .Select(i => new AssemblerRegisterXMM(Register.XMM0 + i))];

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
        a.mov(Slot.Temporary.Qword, s_value);
        a.mov(rax, leaf.Code);
        a.call(rax);
        a.test(al, al);
        for (int i = 0; i < vectors.Length; i++)
        {
            a.movups(vectors[i], __[rsp + (i * VectorSize)]);
        }

        a.lea(rsp, __[rsp + room]);
        Array.ForEach([.. saved.Reverse()], a.pop);
        if (followUp is not null)
        {
            WriteFollowUp(a, followUp);
        }

        a.ret();
    }

    // This works in any mode of calls, since it leaves the vector state loaded, and says that it has been used.
    private void WriteFollowUp(Assembler a, AnalysisRoutine routine)
    {
        Label wanted = a.CreateLabel();
        a.jnz(wanted);
        a.ret();
        a.Label(ref wanted);
        a.push(s_kept);
        a.push(Slot.Temporary.Qword);
        LoadData(a, s_value);
        a.push(s_value);
        a.mov(s_value, (long)routine.Handle);
        a.push(s_value);
        a.call(CallGates.For(CallMode.Eager));
        a.mov(Slot.HasUsedVectors.Byte, 1);
        a.add(rsp, 3 * sizeof(ulong));
        a.pop(s_kept);
    }

    private void LoadData(Assembler a, AssemblerRegister64 into)
    {
        a.mov(into, Slot.Self.Qword);
        a.add(into, data.Offset);
    }
}

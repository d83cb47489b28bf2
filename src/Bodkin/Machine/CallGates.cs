using Iced.Intel;

namespace Bodkin.Machine;

/// <summary>How translated code and full calls divide the saving of vector state and unusual flags.</summary>
internal enum CallMode
{
    /// <summary>There is no full call.</summary>
    None,

    /// <summary>A call saves the vector state only if translated code has noted a use, and restores it.</summary>
    Eager,

    /// <summary>
    /// For a tool that makes calls all the time. A call leaves the vector state in memory, and translated code reloads
    /// it when it needs it. That code also notes when <see cref="CacheGates.UnusualFlags"/> may be set.
    /// </summary>
    Lazy,

    /// <summary>The program runs natively. A call saves everything, and switches to the host's <c>fs</c>.</summary>
    Probe,
}

/// <summary>
/// The ways from translated code into <see cref="ThreadContext.CallHandler"/> and back. Each is called on the engine's
/// stack, and gives the handler the thread's context and the address of its own return address.
/// </summary>
internal static class CallGates
{
    private static readonly ulong[] s_gates = new ulong[(int)CallMode.Probe + 1];

    /// <summary>Reloads the vector state if a lazy call has left it in memory. Nothing else changes.</summary>
    public static ulong FetchVectors => field != 0 ? field : field = Stub.Install(WriteFetchVectors).Address;

    /// <summary>A full call that returns here leaves the cache, and does not go back to its site.</summary>
    public static ulong Redirect => field != 0 ? field : field = Stub.Install(a =>
    {
        a.mov(rsp, Slot.Guest(rsp).Qword);
        a.mov(Slot.Exit.Dword, (int)ExitReason.Interrupted);
        a.jmp(CacheGates.Exit);
    }).Address;

    /// <summary>Makes a full call with no routine, and then goes on at <see cref="CallState.RetryAddress"/>.</summary>
    public static ulong EmptyBuffers => field != 0 ? field : field = Stub.Install(a =>
    {
        Snippets.SwitchToEngineStack(a);
        a.push(0);
        a.call(For(CallMode.Eager));
        a.mov(Slot.HasUsedVectors.Byte, 1);
        a.mov(rsp, Slot.Guest(rsp).Qword);
        a.jmp(Slot.RetryAddress.Qword);
    }).Address;

    public static ulong For(CallMode mode) => s_gates[(int)mode] is not 0 and var gate
        ? gate
        : s_gates[(int)mode] = Stub.Install(a => WriteCall(a, mode)).Address;

    private static void WriteCall(Assembler a, CallMode mode)
    {
        Label unusual = a.CreateLabel(), saved = a.CreateLabel(), slowly = a.CreateLabel();
        a.mov(Slot.IsInEngine.Byte, 1);
        CacheGates.SaveRegisters(a);
        if (mode == CallMode.Lazy)
        {
            SaveStatusFlags(a, unusual);
        }
        else
        {
            CacheGates.SaveFlags(a);
        }

        a.Label(ref saved);
        CacheGates.AlignStack(a);
        if (mode == CallMode.Probe)
        {
            ThreadPointer.Write(a, Slot.HostThreadPointer);
            a.call(VectorState.Save);
        }
        else
        {
            VectorState.WriteSaveIfUsed(a, mayBeLoaded: mode == CallMode.Eager);
        }

        SafepointPoll.WriteEnter(a);
        a.mov(rdi, Slot.Self.Qword);
        a.mov(rsi, rbx);
        a.call(Slot.CallHandler.Qword);
        a.mov(rsp, rbx);
        a.mov(Slot.HasUsedVectors.Byte, 0);
        if (mode != CallMode.Lazy)
        {
            a.call(VectorState.Restore);
        }

        if (mode == CallMode.Probe)
        {
            ThreadPointer.Write(a, Slot.FsBase);
            SafepointPoll.WriteLeave(a);
        }
        else
        {
            CacheGates.LeaveEngine(a);
        }

        a.mov(eax, Slot.Flags.Dword);
        a.test(eax, (int)CacheGates.UnusualFlags);
        a.jnz(slowly);
        a.cmp(Slot.Attention.Dword, 0);
        a.jne(slowly);
        RestoreStatusFlags(a);
        CacheGates.LoadRegisters(a);
        a.ret();

        a.Label(ref slowly);
        CacheGates.RestoreByPopf(a);
        a.ret();

        if (mode == CallMode.Lazy)
        {
            a.Label(ref unusual);
            Snippets.MoveAxToFlags(a);
            CacheGates.SaveFlags(a);
            a.test(eax, (int)CacheGates.UnusualFlags);
            a.setnz(Slot.MayHaveUnusualFlags.Byte);
            a.jmp(saved);
        }
    }

    // Builds the flags word from lahf and seto, because pushf is slow.
    private static void SaveStatusFlags(Assembler a, Label unusual)
    {
        Snippets.MoveFlagsToAx(a);
        a.cmp(Slot.MayHaveUnusualFlags.Byte, 0);
        a.jne(unusual);
        a.movzx(ecx, ah);
        a.movzx(eax, al);
        a.shl(eax, (byte)int.Log2((int)CpuFlags.Overflow));
        a.lea(eax, __[rax + rcx + (int)CpuFlags.Interrupt]);
        a.mov(Slot.Flags.Qword, rax);
    }

    // Avoids popf, which is slow. The addition overflows exactly if the saved overflow flag is set.
    private static void RestoreStatusFlags(Assembler a)
    {
        const int Overflow = (int)CpuFlags.Overflow >> 8;
        a.ror(ax, 8);
        a.and(al, Overflow);
        a.add(al, sbyte.MaxValue - Overflow + 1);
        a.sahf();
    }

    private static void WriteFetchVectors(Assembler a)
    {
        Label done = a.CreateLabel();
        a.push(rax);
        Snippets.MoveFlagsToAx(a);
        a.cmp(Slot.HasUsedVectors.Byte, 0);
        a.jne(done);
        a.call(VectorState.Restore);
        a.mov(Slot.HasUsedVectors.Byte, 1);
        a.Label(ref done);
        Snippets.MoveAxToFlags(a);
        a.pop(rax);
        a.ret();
    }
}

using Bodkin.Host;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Cache;

/// <summary>
/// Resolves indirect branches inside the cache, and touches neither the flags nor the stack.
/// <code>
/// branch:  (rcx and r11 are spilled, and r11 is the guest's target)
///          movzx ecx, r11w
///          jmp   [table + rcx*8]     ; each branch has its own jump, which the processor can predict
///
/// miss:    jmp   previous            ; the pad that had this entry before, and in the end the miss gate
/// pad:     mov   rcx, 1 - guest
///          lea   rcx, [rcx + r11]
///          loop  miss                ; on Intel's processors, where that is slow: jrcxz hit; jmp miss
/// hit:     (reload rcx and r11, and go on to the translation)
/// </code>
/// All threads share the table. It lies below 2 GB, where a displacement alone addresses it.
/// </summary>
internal sealed unsafe class LookupTable : IDisposable
{
    private const int Entries = ushort.MaxValue + 1;

    // A page of code follows the entries.
    private const ulong Size = (Entries * sizeof(ulong)) + Page.Size;

    // Just below where programs that are not position-independent load.
    private const ulong PreferredEnd = 0x3F_0000;

    private static readonly Snippet s_jump = new(a =>
    {
        a.movzx(ecx, r11w);
        a.jmp(__qword_ptr[(rcx * sizeof(ulong)) + Snippet.Any32]);
    });

    private static readonly Snippet s_setRcx = new(a => a.mov(rcx, Snippet.Any64));

    private static readonly Snippet s_addR11 = new(a => a.lea(rcx, __[rcx + r11]));
    private static readonly Snippet s_setRcxNearR11 = new(a => a.lea(rcx, __[r11 + Snippet.Any32]));

    // What rcx holds if the address is the right one, and the branch that is taken if it does not.
    private static readonly (ulong Hit, Snippet Miss) s_test = Cpu.TunedFor == CpuVendor.Amd
        ? (1UL, Snippet.Branch(Code.Loop_rel8_64_RCX))
        : (0UL, new Snippet(a =>
        {
            const ulong PastBoth = 4;
            a.AddInstruction(X86Instruction.CreateBranch(Code.Jrcxz_rel8_64, PastBoth));
            a.AddInstruction(X86Instruction.CreateBranch(Code.Jmp_rel8_64, 0));
        }));

    public LookupTable(AddressRange avoid, bool pairsCalls)
    {
        Range = Map(avoid);
        Pads.Fill(CacheGates.LookupMiss);
        if (pairsCalls)
        {
            AddressRange page = Page.Around(Range.End - 1);
            var code = new Emitter(page);
            code.Emit(ReturnTable.StackFromRcx);
            EmitJump(code);
            UnknownReturn = !Kernel.Protect(page, Protection.All).Failed ? page.Start : throw EngineMemory.Exhausted();
        }
    }

    public AddressRange Range { get; }

    /// <summary>The <see cref="ReturnTable"/>'s entry where no call has left one; zero unless calls pair.</summary>
    public ulong UnknownReturn { get; }

    private Span<ulong> Pads => new((void*)Range.Start, Entries);

    /// <summary>
    /// Emits the comparison of <c>r11</c> with an address, and for a hit the reloading of both registers. Returns the
    /// end of the short branch for a miss, which the caller must patch.
    /// </summary>
    public static ulong EmitCheck(Emitter code, ulong guest)
    {
        ulong difference = s_test.Hit - guest;
        if ((long)difference == (int)difference)
        {
            code.Emit(s_setRcxNearR11, (int)difference);
        }
        else
        {
            code.Emit(s_setRcx, difference);
            code.Emit(s_addR11);
        }

        code.Emit(s_test.Miss);
        ulong miss = code.Position;
        code.Reload(Register.RCX);
        code.Reload(Register.R11);
        return miss;
    }

    /// <summary>Makes a thread that is about to enter the cache find the translation of its next address.</summary>
    public void Resume(ref ThreadContext thread)
    {
        ref Registers registers = ref thread.Guest.Registers;
        (thread.Spilled.Rcx, thread.Spilled.R11) = (registers.Rcx, registers.R11);
        registers.R11 = thread.Guest.Rip;
        thread.ResumeAddress = Pads[(ushort)thread.Guest.Rip];
    }

    public void EmitJump(Emitter code) => code.Emit(s_jump, (int)Range.Start);

    /// <summary>Emits the landing pad for a guest address, unless it has one.</summary>
    public void AddPad(Zone zone, ulong guest)
    {
        if (!zone.Links.TryClaimPad(guest))
        {
            return;
        }

        Emitter code = zone.Memory.Code;
        ref ulong entry = ref Pads[(ushort)guest];
        zone.Map.Add(code.Position, guest, CodeKind.Rewritten);
        ulong miss = code.Position;
        if (Emitter.Reaches(code.Position, entry))
        {
            code.EmitRelative(Snippets.Jump, entry);
        }
        else
        {
            code.EmitRelative(Snippets.JumpToLiteral, zone.Memory.Literal(entry));
        }

        ulong pad = code.Position;
        ulong branch = EmitCheck(code, guest);
        code.Overwrite(branch - 1, (sbyte)(miss - branch));
        zone.Links.EmitBranch(Snippets.Jump, guest, owner: 0);
        Volatile.Write(ref entry, pad);
    }

    /// <summary>
    /// Sends every indirect branch to the engine. Threads may be reading, so each entry is one store.
    /// </summary>
    public void Clear()
    {
        foreach (ref ulong entry in Pads)
        {
            Volatile.Write(ref entry, CacheGates.LookupMiss);
        }
    }

    public void Dispose() => Kernel.Unmap(Range);

    private static AddressRange Map(AddressRange avoid)
    {
        const MapOptions Options =
            MapOptions.Private | MapOptions.Anonymous | MapOptions.Populate | MapOptions.FixedNoReplace;
        for (ulong step = 1; step <= int.MaxValue / Size; step++)
        {
            // Downwards from the preferred place, and then downwards from 2 GB.
            var range = AddressRange.At((PreferredEnd - (step * Size)) & int.MaxValue, Size);
            if (range.End <= int.MaxValue && !range.Overlaps(avoid)
                && !Kernel.Map(range.Start, Size, Protection.ReadWrite, Options).Failed)
            {
                return range;
            }
        }

        throw new FailureException("no room for the lookup table below 2 GB");
    }
}

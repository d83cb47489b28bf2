using Bodkin.Cache;
using Bodkin.Decoding;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Rewriting;

/// <summary>Where the rules write a trace: its code, its ways out, and the marks that lead back to the guest.</summary>
internal sealed class TraceOutput
{
    private static readonly Snippet s_noteVectorUse = new(a => a.mov(Slot.HasUsedVectors.Byte, 1));
    private static readonly Snippet s_noteUnusualFlags = new(a => a.mov(Slot.MayHaveUnusualFlags.Byte, 1));

    private Zone _zone = null!;
    private LookupTable? _table;
    private ulong _traceAddress;
    private ulong _guest;
    private bool _stopsAtEveryInstruction;
    private bool _stopsAtNextEntry;

    public Emitter Code { get; private set; } = null!;

    public ZoneMemory Memory => _zone.Memory;

    public CallMode CallMode { get; set; }

    public bool PairsCalls => _table is { UnknownReturn: not 0 };

    /// <summary>
    /// Whether <see cref="ThreadContext.HasUsedVectors"/> has been set since the block began, and since the last call.
    /// </summary>
    public bool HasNotedVectorUse { get; set; }

    /// <summary>What the <see cref="RegisterAllocator"/> has lent at this point.</summary>
    public Loan Lent { get; set; }

    /// <summary>The version of the traces that the current block leads to.</summary>
    public int TargetVersion { get; set; }

    /// <summary>Whether a signal has interrupted the first instruction, after the calls before it.</summary>
    public bool IsResuming { get; private set; }

    public void Start(Zone zone, LookupTable? table, DecodedCode trace, bool isResuming)
    {
        IsResuming = isResuming;
        (_zone, _table, _traceAddress, Code) = (zone, table, trace.Address, zone.Memory.Code);

        // A tool may count a whole block at once. If a signal handler ran in the middle, the rest would count twice.
        _stopsAtEveryInstruction = trace.Calls.Count == 0 && !ScratchRegisters.AreTaken;
    }

    public void StartBlock(ulong guest)
    {
        StartInstruction(guest);
        (_stopsAtNextEntry, HasNotedVectorUse) = (true, false);
    }

    /// <summary>Emits what full calls need to be told before an instruction of the guest's.</summary>
    public void NoteStateUse(in X86Instruction instruction)
    {
        if (CallMode != CallMode.None && !HasNotedVectorUse && !instruction.IsIntegerOnly())
        {
            NoteVectorUse();
        }

        if (CallMode == CallMode.Lazy && instruction.Code is Iced.Intel.Code.Std or Iced.Intel.Code.Popfq
            or Iced.Intel.Code.Popfw)
        {
            MapAs(CodeKind.Rewritten);
            Code.Emit(s_noteUnusualFlags);
        }
    }

    public void NoteVectorUse()
    {
        if (HasNotedVectorUse)
        {
            return;
        }

        HasNotedVectorUse = true;
        MapAs(CodeKind.Rewritten);
        if (CallMode == CallMode.Eager)
        {
            Code.Emit(s_noteVectorUse);
            return;
        }

        Code.Emit(Snippets.ToEngineStack);
        Memory.Call(CallGates.FetchVectors);
        Code.Emit(Snippets.ToGuestStack);
    }

    public void StartInstruction(ulong guest)
    {
        _guest = guest;
        _stopsAtNextEntry |= _stopsAtEveryInstruction;
    }

    /// <summary>Describes the code that comes next.</summary>
    public void MapAs(CodeKind kind, RegisterSet borrowed = default)
    {
        CodeKind stops = kind.HasFlag(CodeKind.Copied) && _stopsAtEveryInstruction ? CodeKind.StopsAnywhere
            : _stopsAtNextEntry ? CodeKind.StopsAtStart
            : default;
        _stopsAtNextEntry = false;
        kind |= stops | (Lent.Flags ? CodeKind.FlagsAreSpilled : default);
        _zone.Map.Add(Code.Position, _guest, kind, borrowed | Lent.Registers);
    }

    public bool CanLinkTo(ulong guest) =>
        _table is not null && _zone.Guest.Contains(Versions.Tag(guest, TargetVersion));

    public void Link(Snippet branch, ulong guest) => _zone.Links.EmitBranch(branch, guest, _traceAddress);

    public void JumpTo(ulong guest) => JumpTo(guest, TargetVersion);

    public void JumpTo(ulong guest, int version)
    {
        if (version == TargetVersion && CanLinkTo(guest))
        {
            Link(Snippets.Jump, guest);
            return;
        }

        SpillForLookup();
        Code.Emit(Snippets.SetR11, Versions.Tag(guest, version));
        LookUpR11();
    }

    public void SpillForLookup()
    {
        Code.Spill(Register.R11);
        Code.Spill(Register.RCX);
    }

    /// <summary>Makes the address in <c>r11</c> one of the version that the block leads to.</summary>
    public void TagR11()
    {
        if (TargetVersion != 0)
        {
            Code.Set(Register.RCX, Versions.Tag(0, TargetVersion));
            Code.Emit(X86Instruction.Create(
                Iced.Intel.Code.Lea_r64_m, Register.R11, new X86Operand(Register.R11, Register.RCX)));
        }
    }

    /// <summary>Emits a call of one of the <see cref="ProbeGates"/>.</summary>
    public void PassGate(ulong gate)
    {
        Code.Emit(ProbeGates.SkipRedZone);
        Memory.Call(gate);
    }

    /// <summary>Emits a branch that <see cref="Bind"/> will aim.</summary>
    public ulong Skip(Snippet branch)
    {
        Code.Emit(branch);
        return Code.Position;
    }

    public void Bind(ulong skip) => Code.Overwrite(skip - sizeof(int), (int)(Code.Position - skip));

    /// <summary>Emits a branch with an 8-bit displacement, which <see cref="BindShort"/> will aim.</summary>
    public ulong SkipShort(ReadOnlySpan<byte> branch)
    {
        Code.Copy(branch);
        return Code.Position;
    }

    public void BindShort(ulong skip) => Code.Overwrite(skip - 1, checked((sbyte)(Code.Position - skip)));

    public void LookUpR11()
    {
        if (_table is null)
        {
            ulong gate = CallMode == CallMode.Probe ? ProbeGates.JumpToR11 : CacheGates.LookupMiss;
            Code.EmitRelative(Snippets.JumpToLiteral, Memory.Literal(gate));
        }
        else
        {
            _table.EmitJump(Code);
        }
    }
}

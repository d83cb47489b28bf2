using Bodkin.Cache;
using Bodkin.Decoding;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Rewriting;

/// <summary>Where the rules write a trace: its code, its exits and its PC map entries.</summary>
internal sealed class TraceOutput
{
    private static readonly Snippet s_noteVectorUse = new(a => a.mov(Slot.HasUsedVectors.Byte, 1));
    private static readonly Snippet s_noteUnusualFlags = new(a => a.mov(Slot.MayHaveUnusualFlags.Byte, 1));

    private readonly DecodedCode _trace;
    private Zone _zone = null!;
    private LookupTable? _table;
    private ulong _guest;
    private bool _stopsAtEveryInstruction;
    private bool _stopsAtNextEntry;

    /// <param name="trace">Holds each trace while it is written.</param>
    /// <param name="stolen">The registers that the guest does without throughout the cache.</param>
    public TraceOutput(DecodedCode trace, RegisterSet stolen) =>
        (_trace, Registers) = (trace, new RegisterAllocator(trace, this, stolen));

    public RegisterAllocator Registers { get; }

    public Emitter Code { get; private set; } = null!;

    public ZoneMemory Memory => _zone.Memory;

    public CallMode CallMode { get; set; }

    public bool PairsCalls => _table is { UnknownReturn: not 0 };

    /// <summary>Whether the block has set <see cref="ThreadContext.HasUsedVectors"/> since its last call.</summary>
    public bool HasNotedVectorUse { get; set; }

    /// <summary>Whether any code leads to a version other than 0. Until then no address is treated as tagged.</summary>
    public bool UsesVersions { get; private set; }

    /// <summary>Whether the trace has anything in it but the guest's own instructions.</summary>
    public bool IsInstrumented => _trace.Calls.Count > 0 || !Registers.Stolen.IsEmpty;

    /// <summary>The version of the traces that the current block leads to.</summary>
    public int TargetVersion { get; set => (field, UsesVersions) = (value, UsesVersions || value != 0); }

    /// <summary>Whether a signal has interrupted the first instruction, after the calls before it.</summary>
    public bool IsResuming { get; private set; }

    public void Start(Zone zone, LookupTable? table, bool isResuming)
    {
        (_zone, _table, Code, IsResuming) = (zone, table, zone.Memory.Code, isResuming);
        Registers.StartTrace();

        // A tool may count a whole block at once. If a signal handler ran in the middle, the rest would count twice.
        _stopsAtEveryInstruction = !IsInstrumented;
    }

    public void StartBlock(ulong guest)
    {
        StartInstruction(guest);
        (_stopsAtNextEntry, HasNotedVectorUse) = (true, false);
    }

    /// <summary>Before a guest instruction, emits code that notes any use of vectors or unusual flags.</summary>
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

        // The call may load every vector register, so no older value must be restored over them afterwards.
        Registers.RestoreVectors();
        Code.Emit(Snippets.ToEngineStack);
        Memory.Call(CallGates.FetchVectors);
        Code.Emit(Snippets.ToGuestStack);
        Registers.Clobber(RegisterSet.Vectors);
    }

    public void StartInstruction(ulong guest)
    {
        _guest = guest;
        _stopsAtNextEntry |= _stopsAtEveryInstruction;
    }

    /// <summary>Adds an entry to the PC map for the code that comes next.</summary>
    /// <param name="kind">What that code does.</param>
    /// <param name="spilled">The registers that a rewrite rule has spilled by the time that it can fault.</param>
    public void MapAs(CodeKind kind, RegisterSet spilled = default)
    {
        CodeKind stops = kind.HasFlag(CodeKind.Copied) && _stopsAtEveryInstruction ? CodeKind.StopsAnywhere
            : _stopsAtNextEntry ? CodeKind.StopsAtStart
            : default;
        _stopsAtNextEntry = false;
        kind |= stops | (Registers.State.Flags ? CodeKind.FlagsAreSpilled : default);
        _zone.Map.Add(Code.Position, _guest, kind, (spilled | Registers.State.Spilled) - Registers.Stolen);
    }

    public bool CanLinkTo(ulong guest) =>
        _table is not null && _zone.Guest.Contains(Versions.Tag(guest, TargetVersion));

    public void Link(Snippet branch, ulong guest) => _zone.Links.EmitBranch(branch, guest, _trace.Address);

    public void JumpTo(ulong guest) => JumpTo(guest, TargetVersion);

    public void JumpTo(ulong guest, int version)
    {
        if (version == TargetVersion && CanLinkTo(guest))
        {
            Link(Snippets.Jump, guest);
            return;
        }

        UsesVersions |= version != 0;
        SpillForLookup();
        Code.Emit(Snippets.SetR11, Versions.Tag(guest, version));
        LookUpR11();
    }

    public void SpillForLookup()
    {
        Registers.SpillForRule(Register.R11);
        Registers.SpillForRule(Register.RCX);
    }

    /// <summary>Tags the address in <c>r11</c> with the version that the block leads to.</summary>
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

    /// <summary>Emits a branch with an 8-bit displacement, for <see cref="BindShort"/> to complete.</summary>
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

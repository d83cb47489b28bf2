using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>What an analysis routine's machine code allows.</summary>
/// <param name="Tier">The cheapest way to run it.</param>
/// <param name="Obstacle">What keeps it from a cheaper one.</param>
/// <param name="Instructions">For an inline body: its instructions, without the frame and the <c>ret</c>.</param>
/// <param name="Parameters">The registers in which it expects its arguments.</param>
/// <param name="Used">The registers that it reads or writes.</param>
internal sealed record RoutineBody(
    Tier Tier, string Obstacle, X86Instruction[] Instructions, Register[] Parameters, RegisterSet Used);

/// <summary>
/// Follows every path through a routine's machine code, to find whether it can run in the cache. There the collector
/// does not see it, and only the integer registers that it uses are saved. When in doubt, the answer is no.
/// </summary>
/// <param name="isUnmanaged">Whether the compiler has checked that the source touches no object.</param>
internal sealed class BodyReader(Func<bool> isUnmanaged)
{
    private const int MaxInline = 32;
    private const int MaxLeaf = 2048;

    // NativeAOT marks a pointer to shared generic code, which needs a hidden argument, with this bit.
    private const ulong FatPointerBit = 2;

    private static readonly Register[] s_parameters =
        [Register.RDI, Register.RSI, Register.RDX, Register.RCX, Register.R8, Register.R9];

    private readonly InstructionInfoFactory _facts = new();
    private readonly Dictionary<ulong, PointerDepths> _reached = [];
    private readonly Stack<ulong> _pending = new();
    private readonly List<X86Instruction> _straight = [];
    private RegisterSet _used;
    private string? _notInline;

    public static RoutineBody Read(ulong code, bool hasThis, bool[] areReferences, Func<bool> isUnmanaged)
    {
        Register[] parameters = s_parameters[(hasThis ? 1 : 0)..];
        var reader = new BodyReader(isUnmanaged);
        string? notLeaf = (code & FatPointerBit) != 0 ? "it is generic over a class"
            : areReferences.Length > parameters.Length ? "it takes an argument on the stack"
            : reader.Walk(code, PointerDepths.AtEntry(hasThis, parameters, areReferences));
        Tier tier = notLeaf is not null ? Tier.Full : reader._notInline is not null ? Tier.Leaf : Tier.Inline;
        RegisterSet used =
            parameters.Take(areReferences.Length).Aggregate(reader._used, (set, register) => set + register);
        return new RoutineBody(
            tier, notLeaf ?? reader._notInline ?? "", [.. reader._straight], parameters, used - Register.RSP);
    }

    // A static field of a class with a constructor is reached by:
    //
    //   lea reg, [statics]
    //   cmp qword [reg - 8], 0      ; zero once the constructor has run
    //   jne slow                    ; which calls a helper that starts with the same lea
    //
    // Returns the address past such a check, if the constructor has run.
    private static ulong? SkipConstructorCheck(in X86Instruction lea)
    {
        if (lea.Code != Code.Lea_r64_m || !lea.IsIPRelativeMemoryOperand)
        {
            return null;
        }

        X86Instruction compare = GuestMemory.Decode(lea.NextIP);
        X86Instruction jump = GuestMemory.Decode(compare.NextIP);
        if (compare is not { Code: Code.Cmp_rm64_imm8, Immediate8: 0 } || compare.MemoryBase != lea.Op0Register
            || (long)compare.MemoryDisplacement64 != -sizeof(ulong) || jump.Mnemonic != Mnemonic.Jne)
        {
            return null;
        }

        X86Instruction slow = GuestMemory.Decode(jump.NearBranchTarget);
        for (int spills = 0; slow.Mnemonic == Mnemonic.Mov && spills < AnalysisMethod.MaxParameters; spills++)
        {
            slow = GuestMemory.Decode(slow.NextIP);
        }

        bool isCheck = slow.IsCallNear
            && GuestMemory.Decode(slow.NearBranchTarget).IPRelativeMemoryAddress == lea.IPRelativeMemoryAddress;
        return isCheck && GuestMemory.TryRead(lea.IPRelativeMemoryAddress - sizeof(ulong), out ulong pending)
            && pending == 0
            ? jump.NextIP
            : null;
    }

    // Saving registers and making room is of no use to a body that is inlined.
    private static bool IsFrameWork(in X86Instruction i) => i.Code is Code.Push_r64 or Code.Pop_r64
        || (i.Op0Register == Register.RSP && i.Mnemonic is Mnemonic.Add or Mnemonic.Sub)
        || (i.Op0Register == Register.RBP
            && (i.Op1Register == Register.RSP || (i.Mnemonic == Mnemonic.Lea && i.MemoryBase == Register.RSP)));

    // Returns why it cannot be a leaf, if so.
    private string? Walk(ulong entry, PointerDepths atEntry)
    {
        Reach(entry, atEntry);
        while (_pending.TryPop(out ulong address))
        {
            X86Instruction instruction = GuestMemory.Decode(address);
            PointerDepths depths = _reached[address];
            if (Inspect(instruction, ref depths) is string obstacle)
            {
                return obstacle;
            }

            if (instruction.FlowControl is FlowControl.ConditionalBranch or FlowControl.UnconditionalBranch)
            {
                _notInline ??= "it branches";
                Reach(instruction.NearBranchTarget, depths);
            }

            if (instruction.FlowControl is FlowControl.Next or FlowControl.ConditionalBranch)
            {
                Reach(SkipConstructorCheck(instruction) ?? instruction.NextIP, depths);
            }
        }

        _notInline ??= _straight.Count > MaxInline ? $"it has more than {MaxInline} instructions" : null;
        return null;
    }

    private void Reach(ulong address, PointerDepths depths)
    {
        bool isKnown = _reached.TryGetValue(address, out PointerDepths known);
        if (!isKnown || known.Join(depths) != known)
        {
            _reached[address] = known.Join(depths);
            _pending.Push(address);
        }
    }

    private string? Inspect(in X86Instruction instruction, ref PointerDepths depths)
    {
        if (instruction.Mnemonic == Mnemonic.Nop || instruction.Code == Code.Retnq)
        {
            return null;
        }

        ref readonly InstructionInfo info = ref _facts.GetInfo(instruction);
        string? obstacle = instruction switch
        {
            _ when _reached.Count > MaxLeaf => "it is too long to check",
            { FlowControl: FlowControl.Call or FlowControl.IndirectCall } => "it calls another method, or may throw",
            {
                FlowControl: not (FlowControl.Next or FlowControl.ConditionalBranch or FlowControl.UnconditionalBranch)
            } =>
                "it jumps through a pointer",
            { HasSegmentPrefix: true } => "it uses thread-local storage",
            { IsStringInstruction: true } => "it uses a string instruction",
            _ => null,
        };

        bool isFrameWork = IsFrameWork(instruction);
        foreach (UsedRegister used in info.GetUsedRegisters())
        {
            obstacle ??= used.Register.IsGPR() ? null : "it uses floating-point or vector registers";
            _used += used.Register;
            if (!isFrameWork && used.Register.GetFullRegister() is Register.RSP or Register.RBP)
            {
                _notInline ??= "it keeps values on the stack";
            }
        }

        if (!isFrameWork)
        {
            _straight.Add(instruction);
        }

        return obstacle ?? depths.Follow(instruction, info, isUnmanaged);
    }
}

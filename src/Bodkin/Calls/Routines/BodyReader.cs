using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Calls;

/// <summary>What an analysis routine's machine code allows.</summary>
/// <param name="Tier">The cheapest way to run it.</param>
/// <param name="Obstacle">What keeps it from a cheaper one.</param>
/// <param name="Inline">Its instructions, if they can be inlined.</param>
/// <param name="Parameters">The registers in which it expects its arguments.</param>
/// <param name="Used">The general and vector registers that it reads or writes.</param>
internal sealed record RoutineBody(
    Tier Tier, string Obstacle, InlineBody? Inline, Register[] Parameters, RegisterSet Used);

/// <summary>
/// Follows every path through a routine's machine code, to find whether it can run in the cache. There the collector
/// does not see it, and only the registers that it uses are saved. When in doubt, the answer is no.
/// </summary>
internal sealed class BodyReader(SafetyPolicy policy)
{
    public const int MaxInline = 320;

    private const int MaxLeaf = 4096;
    private const string CallsAnother = "it calls another method, or may throw";

    private readonly InstructionInfoFactory _facts = new();
    private readonly Dictionary<ulong, PointerDepths> _reached = [];
    private readonly Stack<ulong> _pending = new();
    private RegisterSet _used;
    private bool _hasCall;
    private bool _hasFrame;
    private bool _usesStack;
    private bool _usesRbp;

    public static RoutineBody Read(ulong code, Signature signature, SafetyPolicy policy)
    {
        int first = signature.Convention == Convention.Instance ? 1 : 0;
        Register[] parameters = [.. Registers.FunctionArguments[first..]];
        var reader = new BodyReader(policy);
        string? notLeaf = policy.Obstacle ?? (signature.Parameters.Length > parameters.Length
            ? "it takes an argument on the stack"
            : reader.Walk(code, PointerDepths.AtEntry(signature, parameters)));
        string? notInline = notLeaf;
        InlineBody? inline = notLeaf is null ? reader.LayOut(code, signature.HasResult, out notInline) : null;
        RegisterSet used = reader._used - Register.RSP + Register.RAX;
        foreach (Register parameter in parameters.Take(signature.Parameters.Length))
        {
            used += parameter;
        }

        Tier tier = notLeaf is not null ? Tier.Full : inline is null ? Tier.Leaf : Tier.Inline;
        return new RoutineBody(tier, notInline ?? "", inline, parameters, used);
    }

    private static bool SetsFramePointer(in X86Instruction i) => i.Op0Register == Register.RBP
        && (i.Op1Register == Register.RSP || (i.Mnemonic == Mnemonic.Lea && i.MemoryBase == Register.RSP));

    // The prologue and epilogue, which an inlined body does not need.
    private static bool IsOverhead(in X86Instruction i) => i.Code is Code.Push_r64 or Code.Pop_r64
        || (i.Op0Register == Register.RSP && i.Mnemonic is Mnemonic.Add or Mnemonic.Sub)
        || SetsFramePointer(i) || i.Mnemonic == Mnemonic.Nop;

    // These leave the upper halves of the registers alone, and neither obey nor change the guest's MXCSR.
    private static bool IsHarmlessVectorWork(in X86Instruction i) => i.Encoding == EncodingKind.Legacy
        && i.Mnemonic is Mnemonic.Movups or Mnemonic.Movaps or Mnemonic.Movupd or Mnemonic.Movapd or Mnemonic.Movdqu
            or Mnemonic.Movdqa or Mnemonic.Movd or Mnemonic.Movq or Mnemonic.Movsd or Mnemonic.Movss or Mnemonic.Movlps
            or Mnemonic.Movhps or Mnemonic.Movlhps or Mnemonic.Movhlps or Mnemonic.Movddup or Mnemonic.Movmskps
            or Mnemonic.Movmskpd or Mnemonic.Xorps or Mnemonic.Orps or Mnemonic.Andps or Mnemonic.Andnps
            or Mnemonic.Shufps or Mnemonic.Insertps or Mnemonic.Unpcklps or Mnemonic.Unpckhps
        || (i.Encoding == EncodingKind.Legacy && i.Mnemonic.ToString().StartsWith('P'));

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
                return _hasCall ? CallsAnother : obstacle;
            }

            if (instruction.FlowControl is not (FlowControl.Next or FlowControl.Return))
            {
                Reach(instruction.NearBranchTarget, depths);
            }

            if (instruction.FlowControl is not (FlowControl.UnconditionalBranch or FlowControl.Return))
            {
                Reach(policy.NextAfter(instruction), depths);
            }
        }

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
        _hasCall |= instruction.IsCallNear;
        _hasFrame |= SetsFramePointer(instruction);
        string? obstacle = instruction switch
        {
            _ when _reached.Count > MaxLeaf => "it is too long to check",
            { FlowControl: FlowControl.Call or FlowControl.IndirectCall } =>
                instruction.IsCallNear && policy.TouchesNoObjects ? null : CallsAnother,
            {
                FlowControl: not (FlowControl.Next or FlowControl.ConditionalBranch or FlowControl.UnconditionalBranch)
            } =>
                "it jumps through a pointer",
            { HasSegmentPrefix: true } => "it uses thread-local storage",
            { IsStringInstruction: true } => "it uses a string instruction",
            { IsSaveRestoreInstruction: true } or { CpuidFeatures: [CpuidFeature.FPU or CpuidFeature.FPU287, ..] }
                or { Mnemonic: Mnemonic.Ldmxcsr or Mnemonic.Vldmxcsr } => "it changes the floating-point state",
            _ => null,
        };

        foreach (UsedRegister used in info.GetUsedRegisters())
        {
            obstacle ??= used.Register.IsGPR() || (used.Register.IsXMM() && IsHarmlessVectorWork(instruction))
                ? null
                : "it does floating-point arithmetic, or uses wide vectors";
            _used |= RegisterSet.OfAny(used.Register);
            _usesStack |= used.Register.GetFullRegister() == Register.RSP && !IsOverhead(instruction);
            _usesRbp |= used.Register.GetFullRegister() == Register.RBP && !IsOverhead(instruction);
        }

        return obstacle ?? depths.Follow(instruction, info, policy);
    }

    private InlineBody? LayOut(ulong entry, bool hasResult, out string? obstacle)
    {
        // A tail call may lead to a lower address, and what is there goes last.
        ulong[] offsets = [.. _reached.Keys.Select(address => address - entry)];
        Array.Sort(offsets);
        List<X86Instruction> kept = [];
        int[] indices = new int[offsets.Length];
        for (int i = 0; i < offsets.Length; i++)
        {
            indices[i] = kept.Count;
            X86Instruction instruction = GuestMemory.Decode(entry + offsets[i]);
            if (!IsOverhead(instruction))
            {
                kept.Add(instruction);
            }
        }

        obstacle = _hasCall ? "it calls a method that was not inlined into it"
            : _usesStack || (_hasFrame && _usesRbp) ? "it keeps values on the stack"
            : kept.Count > MaxInline ? $"it has more than {MaxInline} instructions"
            : (RegisterSet.General - _used - Register.RSP - Register.RAX).IsEmpty ? "it needs every register"
            : null;
        return obstacle is null
            ? new InlineBody([.. kept], address => indices[Array.IndexOf(offsets, address - entry)], hasResult)
            : null;
    }
}

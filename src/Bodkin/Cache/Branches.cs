using System.Runtime.Intrinsics;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Cache;

/// <summary>
/// Emits and patches the branches that link traces. Other threads may be running a branch while it changes, so each
/// lies within one cache line, and changes by one store. A jump to the very next byte becomes a no-op.
/// </summary>
internal static unsafe class Branches
{
    private const ulong CacheLine = 64;
    private const int LongestPadding = 5;
    private const int BitsPerByte = 8;

    private static readonly Snippet[] s_nops = [.. Enumerable.Range(0, LongestPadding + 1).Select(Nop)];
    private static readonly Snippet?[] s_conditional = new Snippet?[(int)ConditionCode.g + 1];

    public static Snippet Conditional(ConditionCode condition) =>
        s_conditional[(int)condition] ??= Snippet.Branch(NearBranch(condition));

    /// <summary>The length of the no-op that keeps a branch from crossing into the next cache line.</summary>
    public static int Padding(Emitter code, Snippet branch) =>
        (int)(CacheLine - (code.Position % CacheLine)) is int left && left < branch.Length ? left : 0;

    /// <summary>Emits a branch whose target is patched later, and returns the address of its end.</summary>
    public static ulong Emit(Emitter code, Snippet branch)
    {
        if (Padding(code, branch) is > 0 and int padding)
        {
            code.Emit(s_nops[padding]);
        }

        code.Emit(branch);
        return code.Position;
    }

    public static void PatchConditional(ulong end, ulong target) =>
        Volatile.Write(ref *(int*)(end - sizeof(int)), (int)(target - end));

    public static void PatchJump(ulong end, ulong target)
    {
        ulong start = end - (ulong)Snippets.Jump.Length;
        ulong window = Math.Min(start, (start | (CacheLine - 1)) + 1 - sizeof(ulong));
        ulong bytes = *(ulong*)window;
        int shift = (int)(start - window) * BitsPerByte;
        ulong mask = (1UL << (Snippets.Jump.Length * BitsPerByte)) - 1;
        Volatile.Write(ref *(ulong*)window, (bytes & ~(mask << shift)) | (JumpBytes((int)(target - end)) << shift));
    }

    /// <summary>Puts a jump over other code, by one store unless it crosses into the next cache line.</summary>
    public static void WriteJumpOver(ulong start, ulong target)
    {
        ulong end = start + (ulong)Snippets.Jump.Length;
        if (start / CacheLine == (end - 1) / CacheLine)
        {
            PatchJump(end, target);
        }
        else
        {
            ulong bytes = JumpBytes((int)(target - end));
            Buffer.MemoryCopy(&bytes, (void*)start, Snippets.Jump.Length, Snippets.Jump.Length);
        }
    }

    private static ulong JumpBytes(int displacement) => displacement == 0
        ? s_nops[Snippets.Jump.Length].FirstBytes.AsUInt64()[0]
        : Snippets.Jump.FirstBytes[0] | ((ulong)(uint)displacement << BitsPerByte);

    private static Snippet Nop(int length) => new(a => a.nop(length));

    private static Code NearBranch(ConditionCode condition) => condition switch
    {
        ConditionCode.o => Code.Jo_rel32_64,
        ConditionCode.no => Code.Jno_rel32_64,
        ConditionCode.b => Code.Jb_rel32_64,
        ConditionCode.ae => Code.Jae_rel32_64,
        ConditionCode.e => Code.Je_rel32_64,
        ConditionCode.ne => Code.Jne_rel32_64,
        ConditionCode.be => Code.Jbe_rel32_64,
        ConditionCode.a => Code.Ja_rel32_64,
        ConditionCode.s => Code.Js_rel32_64,
        ConditionCode.ns => Code.Jns_rel32_64,
        ConditionCode.p => Code.Jp_rel32_64,
        ConditionCode.np => Code.Jnp_rel32_64,
        ConditionCode.l => Code.Jl_rel32_64,
        ConditionCode.ge => Code.Jge_rel32_64,
        ConditionCode.le => Code.Jle_rel32_64,
        ConditionCode.g => Code.Jg_rel32_64,
        _ => throw new ArgumentOutOfRangeException(nameof(condition)),
    };
}

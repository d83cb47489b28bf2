using Bodkin.Cache;
using Bodkin.Machine;
using Iced.Intel;

namespace Bodkin.Rewriting;

/// <summary>
/// Completes a guest's call with a real <c>call</c>, and its return with a real <c>ret</c>, on the
/// <see cref="ReturnTable"/>. That takes ten more instructions than a jump and a lookup, and loses in a small hot loop.
/// But the processor then predicts returns that it has not seen lately, which wins in a program with much code.
/// </summary>
internal sealed class CallPairs(TraceOutput output)
{
    private static readonly Snippet s_call = Snippet.Branch(Code.Call_rel32_64);
    private static readonly Snippet s_stackFromR11 = new(a => a.mov(rsp, r11));

    private Emitter Out => output.Code;

    //   jmp target    =>            (spill r11; keep rsp in it; point rsp into the table)
    //                               call callee
    //                               (the return's landing pad)
    //                         miss: (look up r11)
    //                       callee: mov  rsp, r11
    //                               (reload r11)
    //                               jmp  target
    public void Call(ulong target, ulong returnAddress)
    {
        output.Registers.SpillForRule(Register.R11);
        Out.Emit(ReturnTable.PrepareCallByR11);
        var call = new ForwardJumps(Out, s_call);
        output.BindShort(WriteLandingPad(returnAddress));
        output.LookUpR11();
        call.Bind(Out);
        Out.Emit(s_stackFromR11);
        Out.Reload(Register.R11);
        output.JumpTo(target);
    }

    //   (look up r11)    =>         (keep rsp in rcx; point rsp into the table)
    //                               call callee
    //                               (the return's landing pad)
    //                       callee: mov  rsp, rcx
    //                         miss: (look up r11)
    public void CallR11(ulong returnAddress)
    {
        output.TagR11();
        Out.Emit(ReturnTable.PrepareCallByRcx);
        var call = new ForwardJumps(Out, s_call);
        ulong miss = WriteLandingPad(returnAddress);
        call.Bind(Out);
        Out.Emit(ReturnTable.StackFromRcx);
        output.BindShort(miss);
        output.LookUpR11();
    }

    //   (look up r11)    =>    (keep rsp in rcx; point rsp into the table)
    //                          ret
    public void ReturnToR11()
    {
        output.TagR11();
        Out.Emit(ReturnTable.Return);
    }

    //   mov rsp, rcx
    //   (unless r11 is the return address, jump to miss)
    //   (reload rcx and r11)
    //   jmp (the return address)
    private ulong WriteLandingPad(ulong returnAddress)
    {
        Out.Emit(ReturnTable.StackFromRcx);
        ulong miss = LookupTable.EmitCheck(Out, Versions.Tag(returnAddress, output.TargetVersion));
        output.JumpTo(returnAddress);
        return miss;
    }
}

using System.Runtime.InteropServices;
using Bodkin.Calls;
using Bodkin.Machine;
using Bodkin.Tooling;
using Iced.Intel;

namespace Bodkin.Probing;

/// <summary>
/// Sees a routine return in probe mode. Each place that it returns to gets a detour, and the entry swaps the return
/// address for that. Nothing is kept for a call, so <c>longjmp</c>, coroutines and tail calls need no care.
/// </summary>
internal sealed unsafe class ReturnProbe
{
    private const int CacheSize = 64;

    private readonly Session _session;
    private readonly ProbeBackEnd _backEnd;
    private readonly Dictionary<ulong, nint> _detours = [];
    private readonly Detour** _cache = (Detour**)NativeMemory.AllocZeroed(CacheSize, (nuint)sizeof(Detour*));

    public ReturnProbe(Session session, ProbeBackEnd backEnd, CallSite entry)
    {
        (_session, _backEnd) = (session, backEnd);
        Plan.Changed = _ =>
        {
            _detours.Clear();
            NativeMemory.Clear(_cache, CacheSize * (nuint)sizeof(Detour*));
        };

        // It comes last, so that the tool's calls see the real return address.
        var returnAddress = new RefArg<ulong>(ArgumentKind.StackReference, 0);
        entry.WithOrder(int.MaxValue).If(IsNew, _cache, returnAddress).Call(Divert, returnAddress);
    }

    /// <summary>What the tool wants done at the exit.</summary>
    public CallPlan Plan { get; } = new(maxInstructions: 1);

    [Unmanaged]
    private static bool IsNew(Detour** cache, ref ulong returnAddress)
    {
        Detour* known = cache[returnAddress % CacheSize];
        if (known == null || known->From != returnAddress)
        {
            return true;
        }

        returnAddress = known->To;
        return false;
    }

    // Some routines are jumped to with other things on the stack, as the loader's resolver is.
    private bool IsReturnAddress(ulong address)
    {
        const int ShortestCall = 2, LongestCall = 9;
        X86Instruction next = GuestMemory.Decode(address);
        bool endsHandler = next is { Mnemonic: Mnemonic.Mov, Op1Kind: OpKind.Immediate32 or OpKind.Immediate32to64 }
            && next.GetImmediate(1) == (ulong)SystemCall.RtSigreturn;
        return _backEnd.ReturnDetours.ContainsKey(address) || address == _backEnd.NestedReturnAddress || endsHandler
            || Enumerable.Range(ShortestCall, LongestCall - ShortestCall + 1)
                .Select(length => DecodeUnpatched(address - (ulong)length))
                .Any(call => call.Mnemonic == Mnemonic.Call && call.NextIP == address);
    }

    private X86Instruction DecodeUnpatched(ulong address) => _session.Images.Find(address) is Image image
        ? _backEnd.Probes.CodeOf(image).Decode(address, GuestMemory.MaxInstructionLength).FirstOrDefault()
        : GuestMemory.Decode(address);

    private void Divert(ref ulong returnAddress)
    {
        lock (_session.Lock)
        {
            if (!_detours.TryGetValue(returnAddress, out nint detour))
            {
                if (!IsReturnAddress(returnAddress))
                {
                    return;
                }

                // Another thread may be reading one, so none is ever freed.
                _detours[returnAddress] = detour = (nint)NativeMemory.Alloc((nuint)sizeof(Detour));
                *(Detour*)detour = new Detour { From = returnAddress, To = Write(returnAddress) };
            }

            _cache[returnAddress % CacheSize] = (Detour*)detour;
            returnAddress = ((Detour*)detour)->To;
        }
    }

    private ulong Write(ulong returnAddress)
    {
        // A routine that has come back to its entry by jumps still returns only once.
        var detours = _backEnd.ReturnDetours;
        for (ulong address = returnAddress; detours.TryGetValue(address, out var earlier); address = earlier.Next)
        {
            if (earlier.Owner == this)
            {
                return returnAddress;
            }
        }

        ulong stub = _backEnd.Probes.Stubs.WriteDetour(returnAddress, [Plan]);
        detours[stub] = (returnAddress, this);
        return stub;
    }

    private struct Detour
    {
        public ulong From;
        public ulong To;
    }
}
